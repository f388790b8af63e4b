"""The HTTP port: the dashboard, the RPCs as JSON, and Prometheus metrics."""

from ratewise_service.web.server import HttpServer, start_http

__all__ = ["HttpServer", "start_http"]
