import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "fetch_iscas85.py"


def fetch(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True, check=False)


def test_a_file_is_saved_only_if_its_hash_is_right(tmp_path):
    mirror, target, hashes = tmp_path / "mirror", tmp_path / "target", tmp_path / "hashes.tsv"
    mirror.mkdir()
    (mirror / "good.bench").write_bytes(b"right")
    (mirror / "bad.bench").write_bytes(b"wrong")
    digest = hashlib.sha256(b"right").hexdigest()
    hashes.write_text(f"circuit\tsha256\ngood\t{digest}\nbad\t{digest}\n")
    result = fetch(target, "--source", mirror.as_uri(), "--hashes", hashes)
    assert result.returncode == 1
    assert "bad.bench" in result.stderr and "SHA-256" in result.stderr
    assert [file.name for file in target.iterdir()] == ["good.bench"]


@pytest.mark.skipif(not {"ERRPROP_DATA", "CI"} & set(os.environ), reason="ERRPROP_DATA is not set")
def test_the_public_files_pass_and_are_fetched_once(tmp_path):
    source = Path(os.environ["ERRPROP_DATA"]) / "data" / "iscas85"
    assert fetch(tmp_path, "--source", source).stdout.count("fetched") == 11
    assert fetch(tmp_path, "--source", tmp_path / "nowhere").stdout.count("already there") == 11
