"""Labels in scripts that the default font lacks. The tests make the only font that they need."""

import io
import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

import survboot as sb
from survboot.cli.command import main
from survboot.plot import fonts

ARMS = dict(zip(["治療群", "対照群"], sb.datasets.aml(), strict=True))
PLOTS = [
    lambda ax: sb.plot.survival_curve(ARMS, ax=ax),
    lambda ax: sb.plot.probability_plot(ARMS, "weibull", ax=ax),
    lambda ax: sb.plot.forest(sb.compare(ARMS, rng=1), ax=ax),
]


@pytest.fixture
def installed(monkeypatch):
    found = []
    monkeypatch.setattr(fonts, "_installed", lambda: found)
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", list(manager.ttflist))
    fonts._search.cache_clear()
    yield found
    fonts._search.cache_clear()


@pytest.fixture(scope="module")
def font_file(tmp_path_factory):
    builder, pen = FontBuilder(1000), TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    names = [".notdef", "mark"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, "".join(ARMS)), "mark"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Marks", "styleName": "Regular", "psName": "Marks"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := str(tmp_path_factory.mktemp("fonts") / "marks.ttf"))
    return path


def warnings_of(plot):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot(Figure().subplots()).figure.savefig(io.BytesIO())
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("plot", PLOTS)
def test_an_installed_font_is_used(plot, installed, font_file):
    font_manager.fontManager.addfont(font_file)
    installed.append(font_manager.fontManager.ttflist[-1])
    assert warnings_of(plot) == []


@pytest.mark.parametrize("plot", PLOTS)
def test_without_a_font_there_is_one_warning(plot, installed):
    (message,) = warnings_of(plot)
    assert message.startswith("no installed font")


def test_without_a_font_the_command_gives_one_note(installed, tmp_path, capsys):
    (file := tmp_path / "a.csv").write_text("t,e,g\n1,1,治\n2,1,治\n3,1,対\n4,1,対\n", "utf-8")
    options = ["--time", "t", "--event", "e", "--by", "g", "--plot"]
    assert main([str(file), *options, str(tmp_path / "a.png")]) == 0
    assert capsys.readouterr().err.count("no installed font") == 1
