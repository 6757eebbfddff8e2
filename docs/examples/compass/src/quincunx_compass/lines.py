"""Tables as JSON lines: one object for each run."""

import json

import quincunx as qx


class JsonLines:
    """One JSON object on each line, with a key for each column."""

    def read(self, file):
        records = [json.loads(line) for line in file if line.strip()]
        header = list(dict.fromkeys(name for record in records for name in record))
        return [header, *([record.get(name) for name in header] for record in records)]

    def write(self, file, header, rows):
        for row in rows:
            file.write(
                json.dumps(dict(zip(header, row, strict=True)), default=str).encode() + b"\n"
            )


@qx.hookimpl
def quincunx_formats():
    return {"jsonlines": JsonLines}
