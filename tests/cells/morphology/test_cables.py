"""hoc and NeuroML, and the limits within which a library reads a file."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dendmem import InputError
from dendmem.cells.morphology import child, read_morphology

STYLISED = """create soma, dend[3], axon
soma { L = 20  diam = 20 }
dend[0] { L = 100  diam = 2 }
for i = 1, 2 { dend[i] { L = 50  diam = 1 }  connect dend[i](0), dend[0](1) }
axon { L = 500  diam = 1 }
connect dend[0](0), soma(1)
connect axon(0), soma(0)
"""


def read(name, text, **options):
    Path(name).write_text(text)
    return read_morphology(name, **options)


def xyzd(point):
    return 'x="{}" y="{}" z="{}" diameter="{}"'.format(*point)


def as_swc(cables):
    rows = ["1 1 0 0 0 8 -1"]
    last = {-1: 1}
    for k, (parent, points) in enumerate(cables):
        above = last[parent]
        for x, y, z, diameter in points[parent >= 0 :]:
            rows.append(f"{len(rows) + 1} 3 {x} {y} {z} {diameter / 2} {above}")
            above = last[k] = len(rows)
    return "\n".join(rows)


def as_hoc(cables):
    lines = [f"create soma, dend[{len(cables)}]", "soma { pt3dadd(-8, 0, 0, 16)  pt3dadd(8, 0, 0, 16) }"]
    for k, (parent, points) in enumerate(cables):
        lines.append(f"connect dend[{k}](0), " + (f"dend[{parent}](1)" if parent >= 0 else "soma(0.5)"))
        lines += [f"dend[{k}] {{ pt3dadd{tuple(point)} }}" for point in points]
    return "\n".join(lines)


def as_neuroml(cables):
    soma = xyzd((0, 0, 0, 16))
    segments = [f'<segment id="0" name="soma"><proximal {soma}/><distal {soma}/></segment>']
    last = {-1: 0}
    for k, (parent, points) in enumerate(cables):
        above = last[parent]
        for point in points[1:]:
            start = "" if above else f"<proximal {xyzd(points[0])}/>"
            body = f'<parent segment="{above}"/>{start}<distal {xyzd(point)}/>'
            above = last[k] = len(segments)
            segments.append(f'<segment id="{above}" name="dend_{above}">{body}</segment>')
    return (
        '<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="a"><cell id="b"><morphology id="c">'
        f"{''.join(segments)}</morphology></cell></neuroml>"
    )


@settings(max_examples=5)
@given(st.integers(0, 2**32 - 1))
def test_a_random_tree_is_the_same_in_swc_hoc_and_neuroml(seed):
    random = np.random.default_rng(seed)
    cables = []
    for k in range(random.integers(1, 25)):
        parent = int(random.integers(-1, k)) if k else -1
        points = [cables[parent][1][-1] if parent >= 0 else [8.0, 0.0, 0.0, 2.0]]
        for _ in range(random.integers(1, 5)):
            points.append([*(points[-1][:3] + random.normal(0, 20, 3)).tolist(), random.uniform(0.3, 3)])
        cables.append((parent, points))
    steps = np.concatenate([np.diff(np.array(points)[:, :3], axis=0) for _, points in cables])
    trees = [read("a.swc", as_swc(cables)), read("a.hoc", as_hoc(cables)), read("a.nml", as_neuroml(cables))]
    for tree in trees:
        assert len(tree.tips) == len(set(range(len(cables))) - {parent for parent, _ in cables})
        assert tree.length_um == pytest.approx(np.linalg.norm(steps, axis=1).sum(), rel=0.01)
        assert tree.area_um2 == pytest.approx(trees[0].area_um2, rel=0.01)
        assert tree.soma_area_um2 == pytest.approx(np.pi * 16**2, rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        STYLISED,
        "forall delete_section()\n" + STYLISED + "quit()\n",
        "begintemplate Cell\ncreate soma, dend[1], axon\nproc init() { local i\n"
        + STYLISED
        + "}\nendtemplate Cell\n",
    ],
    ids=["plain", "deletes and quits", "template"],
)
def test_hoc_without_points_keeps_its_lengths_and_diameters(text):
    tree = read("cell.hoc", text)
    assert len(tree.tips) == 2
    assert (tree.length_um, tree.area_um2) == pytest.approx((200, 300 * np.pi), rel=0.01)
    assert tree.soma_area_um2 == pytest.approx(400 * np.pi, rel=0.01)


def test_a_section_of_unknown_name_is_named_and_can_be_settled():
    text = STYLISED.replace("axon", "cable")
    assert any("--types cable=axon" in note for note in read("cell.hoc", text).notes)
    assert read("cell.hoc", text, types={"cable": "axon"}).length_um == pytest.approx(200)


def test_hoc_that_never_ends_is_stopped(monkeypatch):
    monkeypatch.setattr(child, "TIME_LIMIT_S", 2)
    with pytest.raises(InputError, match="did not finish reading it in 2 s"):
        read("cell.hoc", "while (1) {}")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.hoc", "objref big\nbig = new Vector(1e9, 1)", "MB of memory"),
        ("a.hoc", "create soma\nsoma { oops( }", "syntax error"),
        ("a.hoc", "x = 1", "no sections"),
        ("a.hoc", "if (1) { quit() }", "quit or crash"),
        ("a.nml", '<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><neuroml id="&d;"/>', "entities"),
        ("a.nml", as_neuroml([])[:-30], "check that it is whole"),
    ],
    ids=range(6),
)
def test_a_broken_file_gets_one_message(name, text, message, capfd):
    with pytest.raises(InputError, match=message):
        read(name, text)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("axon", "dendrite_um"),
    [
        ('<member segment="2"/><member segment="3"/><member segment="4"/>', 200),
        ('<subTree><from segment="2"/></subTree>', 200),
        ('<subTree><from segment="3"/></subTree>', 350),
        ('<path><from segment="3"/><to segment="4"/></path>', 200),
        ('<path><from segment="2"/><to segment="3"/></path><member segment="4"/>', 200),
    ],
)
def test_a_neuroml_group_may_name_its_segments_in_any_of_three_ways(axon, dendrite_um):
    def segment(k, parent, start, end):
        ends = (
            f'<{tag} x="{x}" y="0" z="0" diameter="1"/>' for tag, x in (("proximal", start), ("distal", end))
        )
        return f'<segment id="{k}"><parent segment="{parent}"/>{"".join(ends)}</segment>'

    sphere = 'x="0" y="0" z="0" diameter="20"'
    text = f"""<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="d"><cell id="c"><morphology id="m">
        <segment id="0"><proximal {sphere}/><distal {sphere}/></segment>
        {segment(1, 0, 10, 210)}{segment(2, 0, -10, -110)}
        {segment(3, 2, -110, -510)}{segment(4, 2, -110, -160)}
        <segmentGroup id="soma_group"><member segment="0"/></segmentGroup>
        <segmentGroup id="axon_group">{axon}</segmentGroup>
        </morphology></cell></neuroml>"""
    assert read("a.nml", text).length_um == pytest.approx(dendrite_um, abs=1)
