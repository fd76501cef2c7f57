// A four-bit accumulator, with three safety mechanisms to compare. Choose one with --module.

module full_adder (input a, b, carry_in, output sum, carry_out);
  wire either, both, passed;
  xor (either, a, b);
  xor (sum, either, carry_in);
  and (both, a, b);
  and (passed, either, carry_in);
  or (carry_out, both, passed);
endmodule

module adder (input [3:0] a, b, output [3:0] sum, output [3:1] carry);
  xor (sum[0], a[0], b[0]);
  and (carry[1], a[0], b[0]);
  full_adder bit1 (a[1], b[1], carry[1], sum[1], carry[2]);
  full_adder bit2 (a[2], b[2], carry[2], sum[2], carry[3]);
  xor (sum[3], a[3], b[3], carry[3]);
endmodule

module accumulator (input clk, input [3:0] step, output reg [3:0] total = 0, output [3:0] next, output [3:1] carry);
  adder add (total, step, next, carry);
  always @(posedge clk) total <= next;
endmodule

// Stores one more bit beside the total, and tells when the five have odd parity.
module parity_check (input clk, expected, input [3:0] total, output alarm);
  reg stored = 0;
  always @(posedge clk) stored <= expected;
  xor (alarm, stored, total[0], total[1], total[2], total[3]);
endmodule

// The parity is that of the adder's result, so it guards the register alone.
module parity (input clk, input [3:0] step, output [3:0] total, output alarm);
  wire [3:0] next;
  wire expected;
  accumulator core (.clk(clk), .step(step), .total(total), .next(next), .carry());
  xor (expected, next[0], next[1], next[2], next[3]);
  parity_check check (clk, expected, total, alarm);
endmodule

// The parity is predicted from the operands and the carries, so it guards the sums too.
module predicted_parity (input clk, input [3:0] step, output [3:0] total, output alarm);
  wire [3:1] carry;
  wire expected;
  accumulator core (.clk(clk), .step(step), .total(total), .next(), .carry(carry));
  xor (expected, total[0], total[1], total[2], total[3], step[0], step[1], step[2], step[3], carry[1], carry[2], carry[3]);
  parity_check check (clk, expected, total, alarm);
endmodule

// A twin does the same work, and the totals are compared.
module lock_step (input clk, input [3:0] step, output [3:0] total, output alarm);
  wire [3:0] again, differs;
  accumulator core (.clk(clk), .step(step), .total(total), .next(), .carry());
  accumulator twin (.clk(clk), .step(step), .total(again), .next(), .carry());
  xor compare [3:0] (differs, total, again);
  or (alarm, differs[0], differs[1], differs[2], differs[3]);
endmodule
