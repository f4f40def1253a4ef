from xml.etree import ElementTree

from medde import logconcave
from medde.plotting.notebook import summary_html


def test_users_text_stays_text():
    name = "<script>$a$ & b</script>"
    page = ElementTree.fromstring(summary_html(name, [(name, name)], logconcave([0, 1, 3])))
    assert [page.find(f".//{tag}").text for tag in ("b", "th", "td")] == [name] * 3
    assert "mathjax_ignore" in page.get("class")


def test_the_sketch_follows_the_density():
    page = ElementTree.fromstring(summary_html("", [], logconcave([0, 0.1, 0.3, 1, 3])))
    corners = page.find(".//polygon").get("points").split()[1:-1]
    depths = [float(corner.split(",")[1]) for corner in corners]
    assert depths == sorted(depths)
    assert depths[0] < depths[-1]
