"""An exported ZIP, as its holder has it."""
import io
import json
import pathlib
import tempfile
import warnings
import zipfile
from urllib.parse import urlencode

from helpers import independent_verifier as verifier
from helpers.processes import run_program


def zipped(entries, method=zipfile.ZIP_DEFLATED):
    """Takes names, or ZipInfos, with their contents."""
    data = io.BytesIO()
    with warnings.catch_warnings(), zipfile.ZipFile(data, "w", method) as archive:
        warnings.simplefilter("ignore")  # about a name that is repeated
        for name, content in entries:
            archive.writestr(name, content)
    return data.getvalue()


def signed(files, key):
    """The files under a manifest that fits them, as only the holder of a key can make it."""
    files = dict(files)
    del files["manifest.sig"]
    manifest = json.loads(files.pop("manifest.json"))
    manifest["files"] = [{"name": name, "size": len(data), "sha256": verifier.sha256(data).hex()}
                         for name, data in files.items()]
    text = json.dumps(manifest).encode()
    return zipped([*files.items(), ("manifest.json", text), ("manifest.sig", key.sign(text))])


def verify(data, pem, status=0):
    """Gives what the program prints. It has no data folder and no database."""
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        (folder / "bundle.zip").write_bytes(data)
        (folder / "key.pem").write_bytes(pem)
        result = run_program("verify", "--bundle", "bundle.zip", "--key", "key.pem",
                             "--data-dir", "none", cwd=folder)
        assert len(list(folder.iterdir())) == 2
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout


class Bundle:
    """It has passed both the program's check and a stranger's."""

    def __init__(self, reader, **terms):
        self.response = reader.get("/api/bundle?" + urlencode(terms))
        assert self.response.status == 200, self.response.body
        self.data, self.pem = self.response.body, reader.get("/api/key").body
        archive = zipfile.ZipFile(io.BytesIO(self.data))
        self.files = {name: archive.read(name) for name in archive.namelist()}
        self.report = self.files["report.html"].decode()
        self.manifest, self.records = verifier.check_bundle(self.data, verifier.load_key(self.pem))
        self.log_ids = [record["logId"] for record in self.records]
        self.verdict = verify(self.data, self.pem)
