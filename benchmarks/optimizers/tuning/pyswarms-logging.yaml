# Without a configuration, importing PySwarms writes report.log and turns on every library's logging.
version: 1
disable_existing_loggers: false
