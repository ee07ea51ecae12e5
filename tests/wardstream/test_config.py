import pytest

from wardstream.cli import COMMANDS, command_parser, main
from wardstream.config import configure
from wardstream.errors import UserError


def configured(words, environ):
    return configure("simulate", command_parser("simulate"), ["--out", "x", *words], environ)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, encoding):
    file = tmp_path / "ward.toml"
    file.write_text(
        "beds = 1\nseed = 1\nmetrics-port = 1\n[simulate]\nduration = 1\n"
        "[vitals]\nwindow = 21\nstride = 1\nhorizon = 1\n",
        encoding,
    )
    environ = {"WARDSTREAM_BEDS": "2", "WARDSTREAM_SEED": "2", "WARDSTREAM_CONFIG": str(file)}
    environ |= {"WARDSTREAM_VITALS__STRIDE": "2", "WARDSTREAM_VITALS__HORIZON": "2"}
    args, settings = configured(["--beds=3", "--set", "vitals.horizon=3"], environ)
    assert (args.duration, args.seed, args.beds) == (1, 2, 3)
    assert (settings.vitals.window, settings.vitals.stride, settings.vitals.horizon) == (21, 2, 3)


@pytest.mark.parametrize(
    ("words", "file", "cause"),
    [
        (["--set", "vitals.windw=3"], "", "did you mean vitals.window"),
        (["--set", "vitals.window=-3"], "", "vitals.window"),
        (["--set", "vitals.fence=inf"], "", "vitals.fence"),
        (["--set", "vitals.order=[2,1,2]"], "", "engine=statsmodels"),
        (["--set", "window"], "", "STAGE.NAME=VALUE"),
        (["--beds", "many"], "", "--beds"),
        ([], "bedz = 3", "did you mean beds"),
        ([], "beds = ", "not valid TOML"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(tmp_path, capsys, words, file, cause):
    (tmp_path / "ward.toml").write_text(file)
    common = ["--out", str(tmp_path / "x.jsonl"), "--config", str(tmp_path / "ward.toml")]
    assert main(["simulate", *common, *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert "--config" in command_parser(command).format_help()


def test_a_ward_names_its_own_profiles_and_a_wrong_one_is_refused(tmp_path):
    def alerts(text):
        (tmp_path / "ward.toml").write_text(f"[alerts.profiles.post_op]\n{text}")
        words = ["x.csv", "--out=o", f"--config={tmp_path / 'ward.toml'}"]
        return configure("analyze", command_parser("analyze"), words, {})[1].alerts

    ours = alerts("limits.resp = { low = 10 }\ncall_after.mild = 600").all_profiles
    assert (ours["post_op"].limits["resp"].low, ours["post_op"].call_after) == (10, {"mild": 600})
    assert "comfort" in ours
    for wrong, cause in [
        ("limits.breathing.low = 10", "no vital is called 'breathing'"),
        ("limits.resp = { low = 30, high = 20 }", "not below the high one"),
        ("silnet = true", "silnet"),
        ("call_after.mid = 5", "mid"),
    ]:
        with pytest.raises(UserError, match=cause):
            alerts(wrong)
