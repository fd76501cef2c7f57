// 400 cycles of random bytes. As in most testbenches, the data is X while it is not valid.
`timescale 1ns / 1ns
module tb;
  reg clk = 0, rst = 1, byte_valid = 0;
  reg [7:0] byte_in;
  wire sum_valid;
  wire [7:0] sum;
  link dut (clk, rst, byte_valid, byte_in, sum_valid, sum);

  always #5 clk = !clk;
  initial begin
    $dumpfile("link.vcd");
    $dumpvars(0, tb);
    repeat (2) @(posedge clk);
    rst <= 0;
    repeat (398) begin
      {byte_valid, byte_in} <= $random & 1 ? {1'b1, 8'd0} | $random : {1'b0, 8'bx};
      @(posedge clk);
    end
    #1 $finish;
  end
endmodule
