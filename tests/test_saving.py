import json
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import pytest
from cases import EXIT, HIT, well, well_data

import gosde_nb as go

FIXTURE = Path(__file__).parent / "fixtures" / "format_1.npz"


def test_format_1_opens_whole():
    """The fixture is never rewritten. It holds a dict with one of each kind of record."""
    saved = go.load(FIXTURE)
    assert eqx.tree_equal(saved["data"], well_data(), rtol=1e-12, atol=1e-12) and eqx.tree_equal(saved["hit"], HIT)
    assert saved["fit"].history["loss"].shape == (3,) and saved["refinement"].reference_calls == 40
    assert go.moments(saved["refinement"].sde, EXIT, go.FEM()).mean == pytest.approx(
        saved["certificate"].uncorrected, rel=1e-6
    )
    assert saved["molecule"].potential(np.arange(9.0) ** 1.5) == pytest.approx(saved["molecule energy"], rel=1e-5)
    assert all(repr(value) for value in saved.values())


@pytest.mark.parametrize(
    "name", sorted(name for name, value in go.load(FIXTURE).items() if isinstance(value, eqx.Module))
)
def test_round_trip(tmp_path, name):
    value = go.load(FIXTURE)[name]
    go.save(tmp_path / "file", value)
    assert eqx.tree_equal(go.load(tmp_path / "file"), value)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    go.save(tmp_path / "file", well(0.1))
    monkeypatch.setattr("os.fsync", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        go.save(tmp_path / "file", well(0.2))
    assert go.load(tmp_path / "file").potential.theta == 0.1 and len(list(tmp_path.iterdir())) == 1


def test_damaged_files(tmp_path):
    go.save(tmp_path / "file", well_data(200))
    whole = (tmp_path / "file").read_bytes()
    for damaged in (b"", whole[:10], whole[:-5], whole[:900] + bytes(40) + whole[940:]):
        (tmp_path / "file").write_bytes(damaged)
        with pytest.raises(ValueError, match="truncated, damaged"):
            go.load(tmp_path / "file")


@pytest.mark.parametrize(
    "version, content, message",
    [
        (6, None, "newer.*Upgrade"),
        (1, {"record": "Path", "fields": {}}, "damaged"),
        (1, {"array": "objects"}, "damaged"),
    ],
)
def test_foreign_manifests(tmp_path, version, content, message):
    manifest = json.dumps({"format": "gosde-nb", "version": version, "content": content}).encode()
    np.savez(tmp_path / "file.npz", manifest=np.frombuffer(manifest, np.uint8), objects=np.array([{}]))
    with pytest.raises(ValueError, match=message):
        go.load(tmp_path / "file.npz")


def test_format_2_opens_whole():
    """This fixture is never rewritten either. It holds the records for atoms and rare transitions."""
    saved = go.load(FIXTURE.with_name("format_2.npz"))
    system, data = saved["system"], saved["data"]
    assert jax.jit(system.potential.__call__)(data.states[0]) == pytest.approx(saved["energy"], rel=1e-4)
    assert data.species.tolist() == [8, 1, 1] and data.cell[0, 0] == 5 and system.structure.restraints
    assert saved["transition"].committor(0.0) == pytest.approx(0.5, abs=0.1)
    assert all(repr(value) for value in saved.values())


def test_format_3_opens_whole():
    """Nor is this one. It holds an `Escape` over two barriers, of 20 and 21.5 kT, solved in three ways."""
    saved = go.load(FIXTURE.with_name("format_3.npz"))
    assert saved["goal"].x0.tolist() == [-1, -1] and isinstance(saved["solver"], go.Harmonic)
    for name in ("flux", "harmonic", "certificate"):
        assert [each.barrier for each in saved[name].channels] == pytest.approx([20, 21.5], abs=0.01)
    assert saved["flux"].committor([0, -1]) == pytest.approx(0.5, abs=0.05) and saved["certificate"].limit
    assert all(repr(value) for value in saved.values())


def test_format_4_opens_whole():
    """Nor this. It holds silver on Cu(100), with its survey and rates, and the records for fixed data."""
    saved = go.load(FIXTURE.with_name("format_4.npz"))
    system, rates = saved["system"], saved["arrhenius"]
    assert system.survey.saddles[0].energy - system.survey.minima[0].energy == pytest.approx(0.4356, abs=0.001)
    assert rates.channels[0][0].confirmed and rates.diffusion[0].dimensions == 2 and rates.plot()
    assert saved["certificate"].plot() and saved["drift"](np.zeros(2)).shape == (2,)
    assert all(repr(value) for value in saved.values())


def test_a_link_and_the_mode_are_kept(tmp_path):
    go.save(tmp_path / "store", well(0.1))
    (tmp_path / "store").chmod(0o640)
    (tmp_path / "latest").symlink_to("store")
    go.save(tmp_path / "latest", well(0.2))
    assert go.load(tmp_path / "store").potential.theta == 0.2 and (tmp_path / "store").stat().st_mode & 0o777 == 0o640
