"""Uses the report as a reader would."""

import re

import pytest
from reading import CIRCUITS, column, percent, pick, rows, significant, unreachable_columns

HOSTILE = "</script><b>x"
ALU = (CIRCUITS / "74181.bench").read_text()
UPSETS = ["--sites", "flip-flops", "--fault-model", "flip", "--cycles", "20", "--vectors", "256"]
DEEP = "u_soc/u_cluster/u_core{}/u_execute/u_arithmetic_and_logic_unit/u_adder/carry_of_the_low_half"
CORES = "INPUT(a)\nINPUT(b)\n" + "".join(
    f"OUTPUT({DEEP.format(core)})\n{DEEP.format(core)} = {kind}(a, b)\n"
    for core, kind in enumerate(["AND", "OR", "XOR"])
)


def names(page):
    return column(page, "#sites", "site")


def test_sort_search_and_click(open_page):
    page = open_page((CIRCUITS / "c17.bench").read_text())
    assert names(page) == ["22", "23", "16", "11", "10", "19"]
    page.click("#sites th button:text-is('site')")
    assert names(page) == ["10", "11", "16", "19", "22", "23"]
    page.fill("#search", "2")
    assert names(page) == ["22", "23"]

    page.click(".node:has(text:text-is('16'))")
    assert page.text_content("#details h3") == "16"
    assert "0.4688" in page.text_content("#details")
    assert page.locator(".wire.on").count() == 2
    assert page.locator("figure svg").count() == 6


def test_latched_has_its_own_method(open_page, tmp_path):
    (tmp_path / "delays.csv").write_text("gate,delay\n*,10\n")
    # So rare an EPP is proved, while the glitches are sampled.
    pins = [f"i{number}" for number in range(48)]
    inputs = "".join(f"INPUT({pin})\n" for pin in pins)
    netlist = f"{inputs}OUTPUT(y)\nn = NOT(i0)\ny = AND(n, {', '.join(pins[1:])})\n"
    page = open_page(netlist, "--period", "1ns", "--pulse", "100", "--delays", "delays.csv")
    assert column(page, "#sites", "EPP method") == ["monte-carlo", "exact"]
    assert column(page, "#sites", "method") == ["monte-carlo", "monte-carlo"]
    assert float(column(page, "#sites", "lower")[1]) == 0 < float(column(page, "#sites", "upper")[1])
    page.click("#sites tbody td")
    assert "As a glitch in time (monte-carlo)" in page.text_content("#details")
    assert "Of `latched`, 2 sampled" in page.text_content("body")


def test_names_stay_text(open_page):
    page = open_page(f"INPUT(a)\nOUTPUT({HOSTILE})\n{HOSTILE} = NOT(a)\n")
    assert names(page) == [HOSTILE]
    page.click("#sites tbody td")
    assert page.text_content("#details h3") == HOSTILE
    assert page.locator("b").count() == 0


def test_cycles_and_empty_circuits_have_a_page(open_page):
    page = open_page("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)\n", "--cycles", "2")
    page.click("#sites tbody td")
    assert "(state)" in page.text_content("#details")
    assert page.is_hidden("#models")
    assert names(open_page("INPUT(a)\nOUTPUT(a)\n")) == []


def test_the_flip_flops_to_harden_and_their_paths(open_page, errprop, public):
    netlist = public("iscas89/s5378.bench")
    page = open_page(netlist, *UPSETS)
    for target in (50, 20):
        page.fill("#target", str(target))
        found = errprop("harden", netlist, *UPSETS, f"--target={target}%", "--format=csv")
        assert column(page, "#hardening", "site") == [row["gate"] for row in found]
        assert column(page, "#hardening", "cumulative")[-1] == percent(found[-1]["cumulative"])

    at_once = {
        row["gate"]
        for row in errprop("predict", netlist, *UPSETS[:4], "--cycles=1", "--format=csv")
        if row["epp"] != "0.0"
    }
    page.fill("#target", "90")
    name = next(name for name in column(page, "#hardening", "site") if name not in at_once)
    pick(page, "#hardening", name)
    found = errprop("predict", netlist, *UPSETS, "--fault", name, "--per-output", "--format=csv")
    outputs = {row["output"] for row in found} - {"*", "(state)"}
    assert set(page.locator("#outputs th").all_text_contents()) == outputs
    assert f"its {len(outputs)} output" in page.text_content("#details")
    assert re.search(r"\d cycles?$", page.text_content("#way summary"))
    assert page.locator(".wire.later.on, .wire.skipped.on").count() and page.locator(".node.output").count()


def test_unequal_costs_give_the_choice_of_harden(open_page, errprop, tmp_path):
    (tmp_path / "costs.csv").write_text("cell,cost\nXOR,3.5\nAND,1.25\nNOR,2\n")
    page = open_page(ALU, "--costs", "costs.csv")
    for target in (15, 85):
        page.fill("#target", str(target))
        found = errprop("harden", ALU, "--costs", "costs.csv", f"--target={target}%", "--format=csv")
        assert column(page, "#hardening", "site") == [row["gate"] for row in found]


def test_the_models(open_page, errprop, public):
    netlist = public("iscas85/c432.bench")
    page = open_page(netlist)
    found = [row for row in errprop("accuracy", netlist, "--model=cop", "--format=csv") if row["output"] == "all"]
    found.sort(key=lambda row: float(row["mean"]))
    captions = page.locator("#models figcaption").all_text_contents()
    shown = [re.match(r"The (\S+) model: mean error (\S+), relative to the FNR", text).groups() for text in captions]
    wanted = [(row["model"], pytest.approx(float(row["mean"]), rel=1e-3)) for row in found]
    assert [(model, float(error)) for model, error in shown] == wanted


def test_the_keyboard_alone(open_page):
    page = open_page(ALU)
    page.locator("#sites th button").last.focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("#details h3") == names(page)[1]
    stops = []
    while "target" not in stops and len(stops) < 20:
        page.keyboard.press("Tab")
        stops.append(page.evaluate("document.activeElement.id"))
    assert stops[0] == "view" and {"schematic", "details", "target"} <= set(stops)


def test_a_narrow_page_tells_long_names_apart(open_page):
    page = open_page(CORES, width=390)
    page.click("#sites tbody td")
    wider = (
        "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.outerHTML.slice(0, 60))"
    )
    assert page.eval_on_selector_all("html, #details, td", wider) == []
    assert len(set(page.locator(".node text:not(.type)").all_text_contents())) == 5


def test_a_module_filters_the_rest(open_page):
    page = open_page(CORES)
    pick(page, "#groups", "u_soc/u_cluster/u_core1")
    page.fill("#target", "100")
    assert names(page) == column(page, "#hardening", "site") == [DEEP.format(1)]
    assert "33.33%" in page.text_content("#groups [aria-current=true]")
    assert (
        "u_soc/u_cluster/u_core1 has 1 of them, listed here, which remove 33.33% for a cost of 1."
        in page.text_content("#choice")
    )


def test_all_rows_and_the_choice_survive_a_reload(open_page):
    gates = "".join(f"g{index + 1} = XOR(g{index}, a)\n" for index in range(700))
    page = open_page(f"INPUT(a)\nINPUT(g0)\nOUTPUT(g700)\n{gates}")
    page.click("#sites th button:text-is('site')")
    assert len(names(page)) == 700
    pick(page, "#sites", "g650")
    page.reload()
    assert page.text_content("#details h3") == page.text_content("#sites [aria-current=true] td") == "g650"


def test_a_small_fnr_keeps_its_digits(open_page):
    inputs = [f"a{index}" for index in range(16)]
    declared = "".join(f"INPUT({name})\n" for name in inputs)
    page = open_page(f"{declared}OUTPUT(y)\ny = NAND({', '.join(inputs)})\n", "--fault-model=sa0")
    assert (column(page, "#sites", "EPP"), column(page, "#sites", "FNR")) == (["0.99998"], ["1.526e-5"])


def test_a_model_is_not_its_own_reference(open_page):
    page = open_page(ALU, "--method=topological")
    assert set(column(page, "#sites", "method")) == {"exact"}
    assert column(page, "#sites", "topological") != column(page, "#sites", "EPP")
    assert "topological model stands beside a reference" in page.text_content("#notes")


def test_plots_share_a_new_folder_and_none_stays_stale(errprop, tmp_path):
    errprop("report", ALU, "-o", "new/x.html", "--svg", "new")
    (tmp_path / "new" / "topological.svg").write_text("<svg>the user's own</svg>")
    errprop("report", ALU, "-o", "new/x.html", "--svg", "new", "--cycles=1", "--vectors=64")
    kept = {path.name for path in (tmp_path / "new").iterdir()}
    assert kept == {"x.html", "distribution.svg", "hardening.svg", "topological.svg"}


def test_values_are_rounded_once_and_as_the_command_does(open_page, errprop, tmp_path):
    # 2/63 is 0.031746, which went to 0.03175 and then to 0.0318. 5/32 lies halfway between two results.
    for count, ones in [(63, 2), (32, 5)]:
        (tmp_path / "patterns.csv").write_text("a,b\n" + "1,1\n" * ones + "1,0\n" * (count - ones))
        netlist, flags = (
            "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = AND(n, b)\n",
            ["--patterns=patterns.csv", "--fault-model=flip"],
        )
        page = open_page(netlist, *flags)
        pick(page, "#sites", "n")
        printed = [[*row.values()][0].split() for row in errprop("predict", netlist, *flags)]
        epp, fnr = next(words[2:4] for words in printed if words[0] == "n")
        assert [rows(page, "#sites")[1][title] for title in ("EPP", "FNR")] == [epp, fnr]
        assert page.text_content("#outputs td") == epp


def test_soft_errors_are_sorted_and_coloured_by_their_rate(open_page, errprop, tmp_path):
    (tmp_path / "delays.csv").write_text("gate,delay\n*,10\n")
    (tmp_path / "rates.csv").write_text("cell,rate\nAND,40\n*,0.5\n")
    flags = [
        "--period=1ns",
        "--pulse=100",
        "--delays=delays.csv",
        "--rates=rates.csv",
        "--method=monte-carlo",
        "--vectors=2048",
    ]
    page = open_page(ALU, *flags)
    wanted = sorted(errprop("ser", ALU, *flags, "--format=csv"), key=lambda row: -float(row["ser"]))
    shown = rows(page, "#sites")
    assert [(row["site"], row["SER"]) for row in shown] == [(row["gate"], significant(row["ser"])) for row in wanted]
    for own, row in zip(shown, wanted, strict=True):
        lower, upper = (float(row["rate"]) * float(row[end]) for end in ("lower", "upper"))
        assert lower * 0.998 <= float(own["SER lower"]) <= lower < upper <= float(own["SER upper"]) <= upper * 1.002
    fill = page.get_attribute(f".node:has(text:text-is('{shown[0]['site']}')) rect", "fill")
    assert fill == "#fde725" and page.text_content("#schematic-legend") == f"SER 0  {shown[0]['SER']}"
    assert shown != sorted(shown, key=lambda row: -float(row["EPP"]))


def test_a_cell_of_the_heat_map_is_read_by_a_tap_and_by_keyboard(open_page, errprop):
    netlist = CIRCUITS / "c17.bench"
    page = open_page(netlist, width=390)
    epps = {
        (row["gate"], row["output"]): row["epp"] for row in errprop("predict", netlist, "--per-output", "--format=csv")
    }
    # Playwright's tap does nothing in Firefox.
    tap = page.tap if page.context.browser.browser_type.name == "chromium" else page.click
    tap("#heat canvas", position={"x": 68, "y": 19})
    assert page.text_content("#heat .reading span") == f"11 at 22: EPP {significant(epps['11', '22'])}"
    assert page.text_content("#details h3") == "11"
    page.focus("#heat canvas")
    for key in ("ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("#heat .reading span") == f"16 at 23: EPP {significant(epps['16', '23'])}"
    assert page.text_content("#details h3") == "16" and "way to 23" in page.text_content("#way summary")


@pytest.mark.parametrize("width", [390, 1000])
def test_every_column_can_be_reached(open_page, width):
    page = open_page(CORES, width=width)
    assert unreachable_columns(page) == [] and page.locator("#sites th").count() == 12


@pytest.mark.parametrize("width", [390, 1400])
def test_axe_finds_nothing_serious(open_page, serious_findings, width):
    page = open_page(CORES + "q = DFF(a)\nOUTPUT(q)\n", "--method=topological", width=width)
    page.click("#groups td")
    page.click("#sites tbody td")
    page.click("#way summary")
    assert serious_findings(page) == []
