// VexRiscv, with five pipeline stages and two caches, on one RAM that holds its program.
// A store to 0x1000_0000 offers a result, and one to 0x2000_0000 ends the run. Any other access outside the RAM traps.
module soc #(parameter ADDRESS_BITS = 12) (
    input clk,
    output reg result_valid = 0,
    output reg [31:0] result = 0,
    output reg done = 0,
    output reg trap = 0
);
  reg [3:0] awake = 0;
  always @(posedge clk) awake <= {awake[2:0], 1'b1};

  wire fetching, accessing, storing;
  wire [29:0] fetch_word, data_word;
  wire [31:0] store_data;
  wire [3:0] store_bytes;
  reg fetched = 0, accessed = 0;
  reg [31:0] load_data = 0;

  VexRiscv cpu (
      .clk(clk), .reset(!awake[3]), .externalResetVector(32'd0),
      .timerInterrupt(1'b0), .softwareInterrupt(1'b0), .externalInterruptArray(32'd0),
      .iBusWishbone_STB(fetching), .iBusWishbone_ADR(fetch_word), .iBusWishbone_ACK(fetched),
      .iBusWishbone_DAT_MISO(load_data), .iBusWishbone_ERR(1'b0),
      .dBusWishbone_STB(accessing), .dBusWishbone_ADR(data_word), .dBusWishbone_ACK(accessed),
      .dBusWishbone_WE(storing), .dBusWishbone_SEL(store_bytes), .dBusWishbone_DAT_MOSI(store_data),
      .dBusWishbone_DAT_MISO(load_data), .dBusWishbone_ERR(1'b0));

  reg [31:0] ram[0:(1 << ADDRESS_BITS) - 1];
  initial $readmemh("program.hex", ram);

  // The data bus goes first.
  wire is_free = awake[3] && !fetched && !accessed;
  wire access = is_free && accessing, fetch = is_free && fetching && !accessing, store = access && storing;
  wire [29:0] word = accessing ? data_word : fetch_word;
  integer lane;
  always @(posedge clk) begin
    {accessed, fetched, result_valid} <= {access, fetch, 1'b0};
    if ((access || fetch) && word[29:26] == 0) begin
      load_data <= ram[word[ADDRESS_BITS-1:0]];
      for (lane = 0; lane < 4; lane = lane + 1)
        if (store && store_bytes[lane]) ram[word[ADDRESS_BITS-1:0]][8*lane+:8] <= store_data[8*lane+:8];
    end else if (store && word[29:26] == 1) {result_valid, result} <= {1'b1, store_data};
    else if (store && word[29:26] == 2) done <= 1;
    else if (access || fetch) trap <= 1;
  end
endmodule
