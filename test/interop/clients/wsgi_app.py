"""The application that gunicorn and uWSGI serve. /missing is a 404, and /slow takes at least 50 ms."""
import time


def application(environ, start_response):
    path = environ["PATH_INFO"]
    if path == "/slow":
        time.sleep(0.05)
    start_response("404 Not Found" if path == "/missing" else "200 OK", [("Content-Length", "2")])
    return [b"ok"]
