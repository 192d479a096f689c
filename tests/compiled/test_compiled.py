"""Bundles, vectors, random numbers, the cache's pruning, and the note while kernels compile."""

import copy
import math
import os
import pickle
import time

import numpy as np
import pytest
from scipy import stats

from layoutbench.compiled import cache, notice, simd
from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import OPTIONS, kernel, record
from layoutbench.compiled.pipeline import Kernel
from layoutbench.compiled.rng import fill_uniform, stream


class Inner(Bundle):
    values: np.ndarray
    nothing: None


class Outer(Bundle):
    inner: Inner
    pair: tuple
    is_on: bool
    sums: np.void


def add_up(outer):
    values = outer.inner.values
    for row in range(len(values)):
        outer.sums.total += values[row, -1] * outer.pair[0] + outer.pair[1]
    return outer.is_on and outer.inner.nothing is None


ADD_UP = Kernel(add_up, OPTIONS)


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::2, :2]], ids=["whole", "strided"])
def test_a_kernel_reads_and_writes_through_a_bundle(view):
    values = np.arange(12.0).reshape(4, 3)[view]
    outer = Outer(Inner(values, None), (0.5, -3), True, record(other=int, total=float))
    assert ADD_UP(outer) and outer.sums.total == (values[:, -1] * 0.5 - 3).sum()


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_a_bundle_does_not_point_at_the_original(copied):
    inner = Inner(np.ones((2, 1)), None)
    ADD_UP(Outer(inner, (1.0, 0), True, record(other=int, total=float)))
    outer = Outer(copied(inner), (1.0, 0), True, record(other=int, total=float))
    inner.values[:] = 100
    ADD_UP(outer)
    assert outer.sums.total == 2


def test_only_our_folders_are_pruned_and_only_after_a_month(tmp_path):
    days = {"0123456789abcdef": 31, "fedcba9876543210": 29, "somebody-elses": 400}
    for name, age in days.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "kernel.nbc").touch()
        os.utime(tmp_path / name, (time.time() - age * 86_400,) * 2)
    cache.prune(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"fedcba9876543210", "somebody-elses"}


def test_a_folder_that_is_used_counts_as_new(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_cache_root", lambda: tmp_path)
    folder = tmp_path / cache.source_digest("layoutbench.compiled.rng")
    folder.mkdir()
    os.utime(folder, (0, 0))
    cache.folder_for.__wrapped__("layoutbench.compiled.rng")
    cache.prune(tmp_path)
    assert folder.is_dir()


@pytest.mark.parametrize(
    ("after_s", "is_terminal", "notes"), [(0.01, True, 1), (0.01, False, 0), (100, True, 0)]
)
def test_a_terminal_is_told_once_of_a_long_compile(
    after_s, is_terminal, notes, monkeypatch, capsys
):
    monkeypatch.setattr(notice, "_AFTER_S", after_s)
    monkeypatch.setattr(os, "isatty", lambda descriptor: is_terminal)
    own = notice.Notice()
    for _ in range(2):
        with own.while_compiling():
            time.sleep(0.2)
    assert capsys.readouterr().err.count(notice.TEXT) == notes


def test_vector_exp_and_acos():
    def both(x, out):
        for at in range(0, len(x), simd.LANES):
            simd.store(out, at, simd.exp(50.0 * simd.load(x, at)))
            simd.store(out, len(x) + at, simd.acos(simd.load(x, at)))

    x, out = np.linspace(-1, 1, 8000), np.empty((2, 8000))
    kernel(both)(x, out)
    assert out[0] == pytest.approx(np.exp(50 * x), rel=2e-12, abs=0)
    assert out[1] == pytest.approx(np.arccos(x), abs=1e-13)


def test_random_numbers_are_uniform_and_independent():
    u = np.empty(200_000)
    fill_uniform(stream(np.random.default_rng(7)), u)
    assert stats.kstest(u, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(u[:-1], u[1:])[0, 1]) < 3 / math.sqrt(len(u))


def _twice(x):
    return 2 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["empty", "cut", "flipped"])
def test_a_damaged_file_of_the_cache_is_compiled_again(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("layoutbench.compiled.jit.folder_for", lambda module: tmp_path)
    assert kernel(_twice)(1.5) == 3
    (path,) = tmp_path.rglob(f"*.{suffix}")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.write_bytes(
        {"empty": b"", "cut": content[: len(content) // 3], "flipped": content}[damage]
    )
    for hits in (0, 1):
        again = kernel(_twice)
        assert again(2.5) == 5 and sum(again.stats.cache_hits.values()) == hits


def test_the_code_of_another_signature_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr("layoutbench.compiled.jit.folder_for", lambda module: tmp_path)
    assert (kernel(_twice)(7), kernel(_twice)(0.25)) == (14, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert kernel(_twice)(0.25) == 0.5
