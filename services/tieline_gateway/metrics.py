"""What the gateway shows to Prometheus."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

WORKER = "gateway"


class Metrics:
    def __init__(self, is_healthy: Callable[[], bool], count_followers: Callable[[], int]) -> None:
        registry = self.registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        healthy = Gauge("tieline_healthy", "1 while /health answers 200.", ["worker"], registry=registry)
        healthy.labels(WORKER).set_function(is_healthy)
        Gauge("tieline_live_followers", "Clients that follow live events.", registry=registry).set_function(
            count_followers
        )
        self.answers = Counter("tieline_http_answers", "Answers, by status.", ["status"], registry=registry)
        self.seconds = Histogram("tieline_http_seconds", "Time until an answer began.", registry=registry)
        self.inputs = Counter("tieline_http_inputs", "Inputs, by outcome.", ["outcome"], registry=registry)
