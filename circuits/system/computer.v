// An accumulator machine with its program and data in one RAM. It needs nothing but a clock.
// An instruction has its operation in bits 15 to 12 and an address in bits 4 to 0. It takes two cycles.
module computer (
    input clk,
    output reg out_valid = 0,
    output reg [15:0] out = 0,
    output reg halted = 0,
    output reg trap = 0
);
  localparam LOAD = 1, STORE = 2, ADD = 3, SUBTRACT = 4, JUMP_UNLESS_ZERO = 5, OUTPUT = 6, HALT = 7;

  reg [15:0] ram[0:31];
  initial $readmemh("fibonacci.hex", ram);

  reg executing = 0;
  reg [3:0] operation = 0;
  reg [4:0] pc = 0, address = 0;
  reg [15:0] accumulator = 0;
  wire [15:0] word = ram[executing ? address : pc];

  always @(posedge clk) begin
    executing <= !executing;
    out_valid <= 0;
    if (!executing) {operation, address, pc} <= {word[15:12], word[4:0], pc + 5'd1};
    else
      case (operation)
        LOAD: accumulator <= word;
        STORE: ram[address] <= accumulator;
        ADD: accumulator <= accumulator + word;
        SUBTRACT: accumulator <= accumulator - word;
        JUMP_UNLESS_ZERO: if (accumulator != 0) pc <= address;
        OUTPUT: {out_valid, out} <= {1'b1, accumulator};
        HALT: halted <= 1;
        default: trap <= 1;
      endcase
  end
endmodule
