"""Uses the report as a reader would."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HOSTILE = "</script><b>x"
ALU = (ROOT / "circuits" / "74181.bench").read_text()
UPSETS = ["--sites", "flip-flops", "--fault-model", "flip", "--cycles", "20", "--vectors", "256"]
DEEP = "u_soc/u_cluster/u_core{}/u_execute/u_arithmetic_and_logic_unit/u_adder/carry_of_the_low_half"
CORES = "INPUT(a)\nINPUT(b)\n" + "".join(
    f"OUTPUT({DEEP.format(core)})\n{DEEP.format(core)} = {kind}(a, b)\n"
    for core, kind in enumerate(["AND", "OR", "XOR"])
)


def column(page, table, title):
    position = page.locator(f"{table} thead th").all_text_contents().index(title) + 1
    return page.locator(f"{table} tbody td:nth-child({position})").all_text_contents()


def names(page):
    return page.locator("#sites tbody td:first-child").all_text_contents()


def test_sort_search_and_click(open_page):
    page = open_page((ROOT / "circuits" / "c17.bench").read_text())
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
    page.click("#sites tbody tr")
    assert "As a glitch in time (monte-carlo)" in page.text_content("#details")
    assert "Of `latched`, 2 sampled" in page.text_content("body")


def test_names_stay_text(open_page):
    page = open_page(f"INPUT(a)\nOUTPUT({HOSTILE})\n{HOSTILE} = NOT(a)\n")
    assert names(page) == [HOSTILE]
    page.click("#sites tbody tr")
    assert page.text_content("#details h3") == HOSTILE
    assert page.locator("b").count() == 0


def test_a_large_circuit_shows_the_chosen_cone(open_page):
    gates = "".join(f"g{index + 1} = XOR(g{index}, a)\n" for index in range(500))
    page = open_page(f"INPUT(a)\nINPUT(g0)\nOUTPUT(g500)\n{gates}")
    page.fill("#search", "g498")
    page.click("#sites tbody tr")
    drawn = page.locator(".node text:not(.type)").all_text_contents()
    assert sorted(drawn) == ["a", "g497", "g498", "g499", "g500"]


def test_cycles_and_empty_circuits_have_a_page(open_page):
    page = open_page("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)\n", "--cycles", "2")
    page.click("#sites tbody tr")
    assert "(state)" in page.text_content("#details")
    assert page.is_hidden("#models")
    assert names(open_page("INPUT(a)\nOUTPUT(a)\n")) == []


def test_the_flip_flops_to_harden_and_their_paths(open_page, errprop, public):
    netlist = public("iscas89/s5378.bench")
    page = open_page(netlist, *UPSETS)
    for target in (50, 20):
        page.fill("#target", str(target))
        rows = errprop("harden", netlist, *UPSETS, f"--target={target}%", "--format=csv")
        assert column(page, "#hardening", "site") == [row["gate"] for row in rows]
        assert column(page, "#hardening", "cumulative")[-1] == f"{float(rows[-1]['cumulative']):.1%}"

    at_once = {
        row["gate"]
        for row in errprop("predict", netlist, *UPSETS[:4], "--cycles=1", "--format=csv")
        if row["epp"] != "0.0"
    }
    page.fill("#target", "90")
    name = next(name for name in column(page, "#hardening", "site") if name not in at_once)
    page.click(f"#hardening td:text-is('{name}')")
    rows = errprop("predict", netlist, *UPSETS, "--fault", name, "--per-output", "--format=csv")
    outputs = {row["output"] for row in rows} - {"*", "(state)"}
    assert set(page.locator("#outputs th").all_text_contents()) == outputs
    assert f"its {len(outputs)} output" in page.text_content("#details")
    assert re.search(r"\d cycles?$", page.text_content("#way summary"))
    assert page.locator(".wire.later.on, .wire.skipped.on").count() and page.locator(".node.output").count()


def test_unequal_costs_give_the_choice_of_harden(open_page, errprop, tmp_path):
    (tmp_path / "costs.csv").write_text("cell,cost\nXOR,3.5\nAND,1.25\nNOR,2\n")
    page = open_page(ALU, "--costs", "costs.csv")
    for target in (15, 85):
        page.fill("#target", str(target))
        rows = errprop("harden", ALU, "--costs", "costs.csv", f"--target={target}%", "--format=csv")
        assert column(page, "#hardening", "site") == [row["gate"] for row in rows]


def test_the_models_and_the_heat_map(open_page, errprop, public):
    netlist = public("iscas85/c432.bench")
    page = open_page(netlist)
    rows = [row for row in errprop("accuracy", netlist, "--model=cop", "--format=csv") if row["output"] == "all"]
    rows.sort(key=lambda row: float(row["mean"]))
    captions = page.locator("#models figcaption").all_text_contents()
    shown = [re.match(r"The (\S+) model: mean error (\S+), relative to the FNR", text).groups() for text in captions]
    wanted = [(row["model"], pytest.approx(float(row["mean"]), rel=1e-3)) for row in rows]
    assert [(model, float(error)) for model, error in shown] == wanted

    page.evaluate("""() => {
        const write = CanvasRenderingContext2D.prototype.fillText;
        window.written = [];
        CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
            written.push(text);
            write.call(this, text, ...place);
        };
        redrawHeatMap();
    }""")
    assert {*re.findall(r"OUTPUT\((\w+)\)", netlist), "118"} <= set(page.evaluate("written"))
    assert page.is_visible("section:has(#heat) .ramp") and page.is_hidden("#heat-marker")
    page.click("#heat", position={"x": 120, "y": 12})
    assert page.text_content("#details h3") == "118" and page.is_visible("#heat-marker")
    assert page.locator("#outputs tr").count() == 7


def test_the_keyboard_alone(open_page):
    page = open_page(ALU)
    page.locator("#sites th button").last.focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("#details h3") == names(page)[1]
    stops = []
    while "target" not in stops and len(stops) < 12:
        page.keyboard.press("Tab")
        stops.append(page.evaluate("document.activeElement.id"))
    assert stops[0] == "zoom-in" and {"schematic", "details", "target"} <= set(stops)


def test_a_narrow_page_tells_long_names_apart(open_page):
    page = open_page(CORES, width=390)
    page.click("#sites tbody tr")
    wider = (
        "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.outerHTML.slice(0, 60))"
    )
    assert page.eval_on_selector_all("html, .scroll, #details, td", wider) == []
    assert len(set(page.locator(".node text:not(.type)").all_text_contents())) == 5


def test_a_module_filters_the_rest(open_page):
    page = open_page(CORES)
    page.click("#groups button:has(:text-is('u_soc/u_cluster/u_core1'))")
    page.fill("#target", "100")
    assert names(page) == column(page, "#hardening", "site") == [DEEP.format(1)]
    assert "33.3%" in page.text_content("#groups [aria-pressed=true]")


def test_every_cone_is_readable_and_shows_an_output(open_page, public):
    page = open_page(public("iscas85/c7552.bench"), "--method=monte-carlo", "--vectors=256")
    failures = page.evaluate("""() => sites.filter((site, index) => {
        if (index % 59) return false;
        select(site);
        const frame = canvas.getBoundingClientRect();
        const isInView = (node) => {
            const box = node.getBoundingClientRect();
            return box.left >= frame.left && box.right <= frame.right &&
                box.top >= frame.top && box.bottom <= frame.bottom;
        };
        const label = canvas.querySelector(".chosen text").getBoundingClientRect().height;
        return label < 11 || ![...canvas.querySelectorAll(".output")].some(isInView);
    }).map((site) => site.name)""")
    assert failures == []


def test_all_rows_and_the_choice_survive_a_reload(open_page):
    gates = "".join(f"g{index + 1} = XOR(g{index}, a)\n" for index in range(700))
    page = open_page(f"INPUT(a)\nINPUT(g0)\nOUTPUT(g700)\n{gates}")
    page.click("#sites th button:text-is('site')")
    page.wait_for_function("""() => {
        const box = byId("sites").parentElement;
        box.scrollTop = box.scrollHeight;
        return byId("sites").tBodies[0].rows.length === 700;
    }""")
    page.click("#sites td:text-is('g650')")
    page.reload()
    assert page.text_content("#details h3") == page.text_content("#sites [aria-current=true] td") == "g650"


def test_a_small_fnr_keeps_its_digits(open_page):
    inputs = [f"a{index}" for index in range(16)]
    declared = "".join(f"INPUT({name})\n" for name in inputs)
    page = open_page(f"{declared}OUTPUT(y)\ny = NAND({', '.join(inputs)})\n", "--fault-model=sa0")
    assert (column(page, "#sites", "EPP"), column(page, "#sites", "FNR")) == (["0.999985"], ["1.53e-5"])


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


@pytest.mark.parametrize("width", [390, 1400])
def test_axe_finds_nothing_serious(open_page, serious_findings, width):
    page = open_page(CORES + "q = DFF(a)\nOUTPUT(q)\n", "--method=topological", width=width)
    page.click("#groups button")
    page.click("#sites tbody tr")
    page.click("#way summary")
    assert serious_findings(page) == []
