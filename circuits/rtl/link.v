// Takes bytes, sums each group of four, and offers the sum for one cycle. Written for errprop's manual.
module counter (input clk, input rst, input step, output last);
  reg [1:0] count;
  always @(posedge clk) if (rst) count <= 0; else if (step) count <= count + 1;
  assign last = count == 3;
endmodule

module adder (input clk, input clear, input step, input [7:0] byte_in, output reg [7:0] total);
  always @(posedge clk) if (clear) total <= 0; else if (step) total <= total + byte_in;
endmodule

module port (input clk, input rst, input load, input [7:0] value, output reg valid, output reg [7:0] data);
  always @(posedge clk) begin
    valid <= load && !rst;
    data <= value;
  end
endmodule

module link (input clk, input rst, input byte_valid, input [7:0] byte_in, output sum_valid, output [7:0] sum);
  wire last;
  wire done = byte_valid && last;
  wire [7:0] total;
  counter u_counter (clk, rst, byte_valid, last);
  adder u_adder (clk, rst || done, byte_valid, byte_in, total);
  port u_port (clk, rst, done, total + byte_in, sum_valid, sum);
endmodule
