import pytest

from tt3d.match.names import is_same_name, name_key


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("WANG CHUQIN", None, False),
        ("WANG CHUQIN", "Chuqin wang", True),
        ("WANG CHUQIN", "WANG Chuqln", True),
        ("WANG CHUQIN", "WANGCHUQIN", True),
        ("WANG CHUQIN", "WANG Manyu", False),
        ("Möregårdh", "Truls MOREGARDH", True),
        ("A. LEBRUN", "F. LEBRUN", False),
        ("A. LEBRUN", "A LEBRUM", True),
        ("A. LEBRUN", "Alexis LEBRUN", True),
        ("A. LEBRUN", "Felix LEBRUN", False),
        ("Alexis LEBRUN", "Felix LEBRUN", False),
        ("樊振东", "樊振车", True),
        ("樊振东", "王楚钦", False),
        ("马龙", "马琳", False),
        ("BAN", "8AN", True),
        ("XU / CAI", "CAI / XU", True),
        ("XU / CAI", "XU", True),
        ("XU / CAI", "XU / WANG", False),
    ],
)
def test_two_spellings_are_one_name_or_two(one, other, is_same):
    assert is_same_name(one, other) == is_same_name(other, one) == is_same


def test_only_exact_spellings_share_a_key():
    assert name_key("FAN ZHENDONG / Ma Long") == name_key("Long MA/Zhendong Fan")
    assert name_key("A. LEBRUN") == name_key("Lebrun A") != name_key("F. LEBRUN")
