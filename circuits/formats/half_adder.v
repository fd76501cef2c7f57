module half_adder (input a, b, output sum, carry);
  xor odd (sum, a, b);
  assign carry = a & b;
endmodule
