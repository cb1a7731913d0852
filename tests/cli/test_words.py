"""What users type, paste and mistype."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlrisk.cli.arguments import normalised
from dlrisk.cli.command import Call
from dlrisk.cli.config.assignment import apply
from dlrisk.cli.config.grammar import parse, quoted, unmasked

TICKERS = ["^GSPC", "EURUSD=X", "BRK.B", "7203", "0700.HK", "M&M.NS", "NAN", "1e3", "Сбер", "A (B)"]


def after(config, *words):
    for word in normalised(words):
        apply(parse(word), config)
    return config


@pytest.mark.parametrize("ticker", TICKERS)
@pytest.mark.parametrize("spelling", ["{}", "'{}'", '"{}"', " “{}” "])
def test_any_ticker_is_a_key(ticker, spelling):
    word = f"weights={{KO:0.4,{spelling.format(ticker)}:0.6}}"
    assert after({"weights": "equal"}, word) == {"weights": {"KO": 0.4, ticker: 0.6}}


def test_tickers_pass_through_the_whole_composition():
    words = [r"weights={EURUSD\=X:0.5,\^GSPC:0.3}", "weights.^GSPC=0.2", "weights.'BRK.B'=0.3"]
    weights = Call([], words).config("portfolio")["weights"]
    assert weights == {"EURUSD=X": 0.5, "^GSPC": 0.2, "BRK.B": 0.3}


def test_another_book_replaces_the_old_one():
    assert after({"weights": {"A": 1}}, "weights={B:1}") == {"weights": {"B": 1}}


@given(st.text(min_size=1))
def test_quoted_text_comes_back_as_it_was(text):
    assert unmasked(parse(f"key={quoted(text)}").value()) == text


@pytest.mark.parametrize(
    ("words", "value"),
    [
        (["key=[hs,\xa0mhs]"], ["hs", "mhs"]),
        (["\ufeffkey=[hs,\u200b gjr–t\u202f]\r"], ["hs", "gjr-t"]),
        (["key＝［hs，mhs］"], ["hs", "mhs"]),
        (["‘key=[hs,", "mhs]’"], ["hs", "mhs"]),
        (["'key=[hs,mhs]'"], ["hs", "mhs"]),
        (["key=1\xa0key=2"], 2),
        (["key=\xa0250"], 250),
        (["key=−1"], -1),
        (["key=2010–01–04"], "2010-01-04"),
        (["key=“Adj Close”"], "Adj Close"),
        (["key=Adj\xa0Close – L’Oréal"], "Adj\xa0Close – L’Oréal"),
        (["key=[^VIX,EURUSD=X,Change (%),Цена]"], ["^VIX", "EURUSD=X", "Change (%)", "Цена"]),
        ([r"key=[C:\a.csv,{file: D:\b.csv}]"], [r"C:\a.csv", {"file": r"D:\b.csv"}]),
        ([r"key=\\host\share\p.csv"], r"\\host\share\p.csv"),
        ([r"key='\\host\my share'"], r"\\host\my share"),
        ([r"key=[\\host\a,{file:\\host\b}]"], [r"\\host\a", {"file": r"\\host\b"}]),
        (["key=[{label: 'a, b: c'}]"], [{"label": "a, b: c"}]),
        (
            ["key=[caviar,{name: gru, label: small, params: {width: 8}}]"],
            ["caviar", {"name": "gru", "label": "small", "params": {"width": 8}}],
        ),
    ],
)
def test_a_word_means_what_it_looks_like(words, value):
    assert after({"key": None}, *words) == {"key": value}


def test_pasted_options_are_options():
    assert normalised(["run\xa0a.csv", "–out\xa0x", "—overwrite", "–m"]) == [
        *("run", "a.csv", "--out", "x", "--overwrite", "-m")
    ]


def test_a_users_part_takes_the_place_of_a_name():
    body = "network.body={_target_: my.Body, params: {width: 8}}"
    changes = ["network.body.params.width=4", "network.body.params.depth=2"]
    config = after({"network": {"body": "mlp"}}, body, *changes)
    assert config["network"]["body"] == {"_target_": "my.Body", "params": {"width": 4, "depth": 2}}
    assert after(config, "network.body={_target_: B}")["network"]["body"] == {"_target_": "B"}
    assert after(config, "network.body=gru")["network"]["body"] == "gru"


@pytest.mark.parametrize(
    ("word", "key", "value"),
    [
        ("search.space.width=choice(16,32)", "width", [16, 32]),
        ("search.space.depth=1,2", "depth", [1, 2]),
        ("search.space.body=choice(mlp,'gru')", "body", ["mlp", "gru"]),
        ("search.space.activations=choice([relu],[a,b])", "activations", [["relu"], ["a", "b"]]),
        ("search.space.rate=interval(0.001,0.1)", "rate", {"low": 0.001, "high": 0.1}),
        ("search.space.rate=tag(log, interval(1,9))", "rate", {"low": 1, "high": 9, "log": True}),
        ("search.space.width=int(interval(1,2))", "width", {"low": 1, "high": 2}),
        ("search.space.n=int(tag(log,interval(1,8)))", "n", {"low": 1, "high": 8, "log": True}),
        ("+search.space.members=range(1,4)", "members", {"low": 1, "high": 4, "step": 1}),
        ("+search.space.width=range(8,32,step=8)", "width", {"low": 8, "high": 32, "step": 8}),
        ("search.space.p=range(0,0.3,0.1)", "p", {"low": 0, "high": 0.3, "step": 0.1}),
        ("search.space.body.width=[4,8]", "body.width", [4, 8]),
        ("search.space.rate.high=2", "rate", {"low": 0.1, "high": 2, "log": True}),
    ],
)
def test_the_optuna_sweepers_forms_replace_a_dimension(word, key, value):
    space = {"width": [1], "depth": {"low": 1}, "rate": {"low": 0.1, "high": 1, "log": True}}
    assert after({"search": {"space": space}}, word)["search"]["space"][key] == value


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("run network=[dmlp,gru]", "network=dmlp rivals=[gru]"),
        ("run network=dmlp,gru", "rivals=[gru]"),
        ("run network={widht:8}", "Did you mean 'network.width'?"),
        ("run network=null", "none"),
        ("run epochs=3", "Did you mean 'network.epochs'?"),
        ("run network=none network.width=3", "network=none has no keys"),
        ("run models=[hs", "a bracket is missing"),
        ("run models=hs,mhs", "models=[a,b]"),
        ("run models=[name:hs] models=[label:a]", "Quote the whole word"),
        ("run data=prices.csv", "data.file="),
        ("run --window 250", "window=VALUE"),
        ("run window = 250", "no space"),
        ("run --config-name mine", "--config"),
        ("run workers=2", "workers.KEY=VALUE"),
        ("run seed@x=1", "no config group"),
        ("portfolio caps=0.6", "Unknown caps 0.6"),
        ("portfolio value=1,000,000", "without commas"),
        ("backtest network=gru", "This command has no network"),
        ("tune search.space.width=tag(lg,interval(1,2))", "The only tag is log"),
        ("prices.csv", "dlrisk run prices.csv"),
    ],
)
def test_a_newcomers_mistake_gets_its_cure(cli, line, cure):
    outcome = cli(*line.split())
    assert outcome.status == 2
    assert cure in outcome.err


@pytest.mark.parametrize(
    "path", [r"\\server\share\prices.csv", r"\\?\C:\my data\a.csv", r"C:\t\n.csv"]
)
def test_a_windows_path_arrives_as_it_was_typed(path):
    config = Call([], [f"data.file={path}", f"data.covariates=[{path}]"]).config("run")
    assert (config["data"]["file"], config["data"]["covariates"]) == (path, [path])
