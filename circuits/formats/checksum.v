// RTL, for Yosys: a CRC-8 over frames of eight bits. `match` compares it with `expected`.
module crc8 (input clk, rst_n, clear, shift, data, output reg [7:0] crc);
  always @(posedge clk or negedge rst_n)
    if (!rst_n) crc <= 8'hA5;
    else if (clear) crc <= 8'hA5;
    else if (shift) crc <= {crc[6:0], 1'b0} ^ (crc[7] ^ data ? 8'h07 : 8'h00);
endmodule

module checksum (input clk, rst_n, valid, data, input [3:0] expected, output reg done, output match);
  reg [2:0] count;
  wire [7:0] crc;

  crc8 divider (.clk(clk), .rst_n(rst_n), .clear(done), .shift(valid), .data(data), .crc(crc));

  always @(posedge clk or negedge rst_n)
    if (!rst_n) count <= 0;
    else if (valid) count <= count + 1;

  always @(posedge clk) done <= rst_n && valid && count == 7;

  assign match = (crc[7:4] ^ crc[3:0]) == expected;
endmodule
