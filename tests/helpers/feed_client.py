"""A subscriber to /api/feed."""
import json


class Subscriber:
    def __init__(self, logger, query="", headers=None):
        self.connection = logger.connect()
        self.connection.request("GET", f"/api/feed{query}", headers=headers or {})
        self.stream = self.connection.getresponse()
        assert (self.stream.status, self.stream.headers["Content-Type"]) == (200,
                                                                             "text/event-stream")
        self.last_id = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()

    def read_block(self):
        fields = {}
        while (line := self.stream.readline().decode()) != "\n":
            assert line, "the feed has ended"
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
        self.last_id = fields.get("id", self.last_id)
        return fields

    def next(self):
        while "data" not in (fields := self.read_block()):
            pass
        record = json.loads(fields["data"])
        assert record["number"] == int(self.last_id)
        return record

    def until(self, log_id):
        records = [self.next()]
        while records[-1]["logId"] != log_id:
            records.append(self.next())
        return records
