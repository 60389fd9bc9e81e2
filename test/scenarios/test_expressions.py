import random
from fractions import Fraction

import pytest

from pe_density_ros import InputError
from pe_density_ros.scenarios.expressions import MAX_DIGITS, format_polynomial, parse_polynomial


def value(terms, x, y):
    return sum(c * x**i * y**j for i, j, c in terms)


def random_expression(rng, x, y, depth):
    """A formula's text, and its value worked out along the way."""
    if not depth:
        number = f"{rng.uniform(0, 9):.2f}"
        return rng.choice([("x", x), ("y", y), (number, Fraction(number))])
    (a, u), (b, v) = (random_expression(rng, x, y, depth - 1) for _ in range(2))
    return rng.choice(
        [
            (f"({a} + {b})", u + v),
            (f"(-{a} - {b}/7)", -u - v / 7),
            (f"({a}*{b})", u * v),
            (f"({a}^2)", u**2),
        ]
    )


def test_expansion_is_exact_and_its_text_reads_back():
    rng, x, y = random.Random(0), Fraction(3, 7), Fraction(-5, 11)
    for _ in range(200):
        text, expected = random_expression(rng, x, y, 2)
        terms = parse_polynomial("key", text)
        assert value(terms, x, y) == expected
        assert parse_polynomial("key", format_polynomial(terms)) == terms


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("0.1", "1/10"),
        ("x - x", "0"),
        ("-x**2", "-1*x^2"),
        (" 1e-2*y\n+ 3/4*x ", "1/100*y + 3/4*x"),
        ("10^-2 * x²", "1/100*x^2"),
        ("2/3^2", "2/9"),
        ("2*x^2/4", "1/2*x^2"),
    ],
)
def test_spellings(text, canonical):
    assert format_polynomial(parse_polynomial("key", text)) == canonical


def test_the_largest_polynomial_reads_back():
    big = Fraction(10**MAX_DIGITS - 1, 10**MAX_DIGITS - 2)
    terms = tuple((i, j, -big) for i in range(6) for j in range(6 - i))
    assert parse_polynomial("key", format_polynomial(terms)) == terms


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sin(x)", "'sin' is unknown"),
        ("2x", r"write 2\*x"),
        ("", "not a formula"),
        ("x(y)", "not a polynomial"),
        ("x // 2", "not a polynomial"),
        ("0x10", "not a polynomial"),
        ("1/x", "divided only"),
        ("1/0", "divided only"),
        ("x^-1", "divided only"),
        ("x^0.5", "whole number"),
        ("2^x", "whole number"),
        ("1*x^3*y^3", "degree"),
        ("(x + y + 1)^100000", "degree"),
        ("9^9^9^9", "exponent"),
        ("(((9^30)^30)^30)^30", "digits"),
        ("1e999999999", "too large"),
        ("x+" * 300 + "x", "longer"),
        ("(" * 199 + "x", "not a formula"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=f"evader.drift.*{cause}"):
        parse_polynomial("evader.drift", text)


def test_text_is_never_run(tmp_path):
    with pytest.raises(InputError):
        parse_polynomial("key", f"open('{tmp_path}/ran', 'w')")
    assert not list(tmp_path.iterdir())
