"""The reports of real designs, whose schematics are drawn one cone at a time."""

import re

from reading import column, pick, rows, significant

# What is wrong with the drawing of the chosen node: wires that turn back or pass behind a box, and boxes out of view.
FLAWS = """() => {
    const frame = canvas.getBoundingClientRect();
    const boxes = [...canvas.querySelectorAll("rect")].map((rect) => rect.getBoundingClientRect());
    const flaws = new Set();
    if (frame.top < 0 || frame.bottom > innerHeight) flaws.add("below the fold");
    if (boxes.some((box) => box.left < frame.left || box.right > frame.right)) flaws.add("out of view");
    if (boxes.some((box) => box.top < frame.top || box.bottom > frame.bottom)) flaws.add("out of view");
    if (canvas.querySelector(".chosen text").getBoundingClientRect().height < 11) flaws.add("too small");
    if (!canvas.querySelector(".output")) flaws.add("no output");
    const matrix = canvas.getScreenCTM();
    for (const wire of canvas.querySelectorAll(".wire")) {
        const length = wire.getTotalLength();
        const points = Array.from({ length: 25 }, (_, step) => wire.getPointAtLength((length * step) / 24));
        if (points.some(({ x }, step) => step && x < points[step - 1].x - 0.1)) flaws.add("turns back");
        const isBehind = ({ x, y }) =>
            boxes.some((box) => x > box.left + 5 && x < box.right - 5 && y > box.top && y < box.bottom);
        if (points.some((point) => isBehind(point.matrixTransform(matrix)))) flaws.add("behind a box");
    }
    return [...flaws];
}"""


def choose(page, site):
    page.fill("#search", site)
    pick(page, "#sites", site)


def test_a_cone_has_the_pins_and_readers_of_its_site(open_page):
    gates = "".join(f"g{index + 1} = XOR(g{index}, a)\n" for index in range(500))
    page = open_page(f"INPUT(a)\nINPUT(g0)\nOUTPUT(g500)\n{gates}")
    choose(page, "g498")
    assert sorted(page.locator(".node text:not(.type)").all_text_contents()) == ["a", "g497", "g498", "g499", "g500"]


def test_wires_run_from_left_to_right_in_view_and_back_returns(open_page, public):
    for width in (390, 1400):
        page = open_page(public("iscas85/c7552.bench"), "--method=monte-carlo", "--vectors=256", width=width)
        choose(page, "1892")
        assert page.evaluate(FLAWS) == []
        page.locator(".node:not(.chosen)").first.click()
        assert page.text_content("#details h3") != "1892"
        page.evaluate("history.back()")
        page.wait_for_selector("#details h3:text-is('1892')")
        flawed = f"""() => sites.filter((_, index) => index % 149 === 0).flatMap((site) => {{
            pickSite(site);
            return ({FLAWS})().map((flaw) => `${{site.name}}: ${{flaw}}`);
        }})"""
        assert page.evaluate(flawed) == []


def test_b17_has_the_values_of_predict_and_harden_and_every_reader(open_page, errprop, public):
    netlist, flags = public("itc99/b17.bench"), ["--sites=gates", "--only=P1_U*"]
    page = open_page(netlist, *flags)
    epps = {row["gate"]: float(row["epp"]) for row in errprop("predict", netlist, *flags, "--format=csv")}
    assert page.evaluate("JSON.stringify(sites.map((site) => site.epp))").count(",") + 1 == len(epps)
    assert [float(epp) for epp in page.evaluate("sites.map((site) => site.epp).join()").split(",")] == [*epps.values()]
    page.fill("#target", "3")
    chosen = errprop("harden", netlist, *flags, "--target=3%", "--format=csv")
    assert [(row["site"], row["EPP"]) for row in rows(page, "#hardening")] == [
        (row["gate"], significant(row["epp"])) for row in chosen
    ]

    choose(page, "P1_U2352")
    readers = set(re.findall(r"^(\S+) = .*\bP1_U2352\b", netlist.read_text(), re.MULTILINE))
    drawn = readers & set(page.locator(".node text:not(.type)").all_text_contents())
    assert len(readers) == 99 and page.text_content(".more[data-list=readers] text") == f"{99 - len(drawn)} more"
    page.click(".more[data-list=readers]")
    page.wait_for_selector("#readers button")
    assert set(page.locator("#readers button").all_text_contents()) == readers


def test_the_way_of_each_flip_flop_of_a_cpu_leads_to_where_it_fails(open_page, errprop, public):
    netlist, upsets = (
        public("cpu/netlist.v.gz"),
        ["--sites=flip-flops", "--fault-model=flip", "--initial=0", "--unknown=0"],
    )
    flags = [f"--patterns={public('cpu/trace.fst')}", "--cycles=50", "--start=100", "--starts=256", *upsets]
    page = open_page(netlist, *flags)
    found = errprop("predict", netlist, *flags, "--per-output", "--format=csv")
    epps = {(row["gate"], row["output"]): row["epp"] for row in found}

    choose(page, "cpuregs[11][5]")
    output, epp = re.match(
        r"A shortest way to (\S+), where its EPP is (\S+):", page.text_content("#way summary")
    ).groups()
    assert epp == significant(epps["cpuregs[11][5]", output]) != "0" and page.evaluate(FLAWS) == []
    ends = page.evaluate(
        "sites.filter((site, at) => site.epp && at % 5 === 0).map((site) => [site.name, pathsOf(site.node).output])"
    )
    assert len(ends) > 100 and all(float(epps[site, output]) > 0 for site, output in ends)

    for pattern in ("reg_pc[*]", "reg_pc[7:4]", "cpuregs[11]"):
        page.fill("#search", pattern)
        wanted = errprop("predict", netlist, *upsets, "--method=topological", "--only", pattern, "--format=csv")
        assert sorted(column(page, "#sites", "site")) == sorted(row["gate"] for row in wanted)
