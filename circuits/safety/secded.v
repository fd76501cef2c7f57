// A RAM of 16 bytes that corrects single errors and detects double ones, and a program that exercises it.
//
// A word is an extended Hamming code: bits 1, 2, 4 and 8 are check bits, bit 0 is the parity of all the others,
// and the rest is the byte.

module encoder(input [7:0] data, output [12:0] word);
  wire [12:0] spread = {data[7:4], 1'b0, data[3:1], 1'b0, data[0], 3'b000};
  wire [3:0] check = {^(spread & 13'h1f00), ^(spread & 13'h10f0), ^(spread & 13'h0ccc), ^(spread & 13'h0aaa)};
  assign word[12:1] = {data[7:4], check[3], data[3:1], check[2], data[0], check[1:0]};
  assign word[0] = ^word[12:1];
endmodule

module decoder(input [12:0] word, output [7:0] data, output single, output double);
  wire [3:0] syndrome = {^(word & 13'h1f00), ^(word & 13'h10f0), ^(word & 13'h0ccc), ^(word & 13'h0aaa)};
  wire odd = ^word;
  wire [12:0] mended = word ^ (odd << syndrome);
  assign data = {mended[12:9], mended[7:5], mended[3]};
  assign single = odd && syndrome <= 12;
  assign double = syndrome != 0 && !single;
endmodule

// The tester shifts in a mask of bits that each write then spoils. That is how it tests the decoder.
module injector(input clk, rst, test_mode, test_in, output reg [12:0] mask);
  always @(posedge clk)
    if (rst) mask <= 0;
    else if (test_mode) mask <= {mask[11:0], test_in};
endmodule

// It fills the RAM, reads it back, and does both again with the inverse bytes.
module sequencer(input clk, rst, output [3:0] address, output [7:0] data, output writes, reads, done);
  reg [6:0] step;
  always @(posedge clk) step <= rst ? 7'd0 : step + !done;
  assign address = step[3:0];
  assign data = {address, address ^ 4'b0110} ^ {8{step[5]}};
  assign done = step[6];
  assign writes = !rst && !done && !step[4];
  assign reads = !rst && !done && step[4];
endmodule

module secded(input clk, rst, test_mode, test_in, output [7:0] data, output valid, done, corrected, uncorrectable);
  reg [12:0] ram[0:15];
  wire [3:0] address;
  wire [7:0] written;
  wire [12:0] word, mask;
  wire writes, single, double;

  sequencer sequencer(.clk(clk), .rst(rst), .address(address), .data(written), .writes(writes), .reads(valid), .done(done));
  injector injector(.clk(clk), .rst(rst), .test_mode(test_mode), .test_in(test_in), .mask(mask));
  encoder encoder(.data(written), .word(word));
  decoder decoder(.word(ram[address]), .data(data), .single(single), .double(double));

  always @(posedge clk) if (writes) ram[address] <= word ^ mask;
  assign corrected = valid && single;
  assign uncorrectable = valid && double;
endmodule
