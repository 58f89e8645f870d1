"""What /healthz and /metrics report."""
from prometheus_client.parser import text_string_to_metric_families


def metrics(client):
    response = client.get("/metrics")
    assert response.status == 200, response.body
    return {" ".join([sample.name.removeprefix("i3logger_"), *sample.labels.values()]): sample.value
            for family in text_string_to_metric_families(response.body.decode())
            for sample in family.samples}


def problems(client):
    """Each kind of problem with its sentence. The machine's own disk may be low, so not that."""
    while True:
        kinds = [name.split()[1] for name in metrics(client) if name.startswith("problem ")]
        sentences = client.get("/healthz").json()["problems"]
        if len(kinds) == len(sentences):
            assert not any("/" in sentence for sentence in sentences)
            return {kind: text for kind, text in zip(kinds, sentences) if kind != "disk"}
