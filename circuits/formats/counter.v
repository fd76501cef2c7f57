// A two-bit counter of the cells in cells.lib.
module stage (input clk, rst_n, carry_in, output q, carry_out);
  wire next;
  HA add (.A(q), .B(carry_in), .S(next), .C(carry_out));
  DFFR state (.CK(clk), .RN(rst_n), .D(next), .Q(q));
endmodule

module counter (input clk, rst_n, enable, output [1:0] count, output wraps);
  wire carry;
  stage low (clk, rst_n, enable, count[0], carry);
  stage high (clk, rst_n, carry, count[1], wraps);
endmodule
