FROM python:3.11-slim-bookworm AS base
ENV VIRTUAL_ENV=/opt/volscore
ENV NUMBA_CACHE_DIR=/var/cache/volscore
# The one folder that must be writable.
ENV XDG_DATA_HOME=/data
# With an arena for each thread, what one thread has freed is of no use to the next.
ENV MALLOC_ARENA_MAX=1
ENV PATH=$VIRTUAL_ENV/bin:$PATH

FROM base AS installed
WORKDIR /source
COPY pyproject.toml README.md requirements.lock ./
COPY alembic alembic
COPY app app
RUN python -m venv "$VIRTUAL_ENV"
RUN pip install --quiet --no-cache-dir --constraint requirements.lock .

FROM installed AS build
# A running service reads none of this: installers, test suites, C sources and notebook widgets.
RUN pip uninstall --quiet --yes pip setuptools \
    && cd "$VIRTUAL_ENV"/lib/python3*/site-packages \
    && find . -type d -name tests -prune -exec rm -r {} + \
    && find . -type f -regex '.*\.\(a\|c\|cpp\|h\|pxd\|pyx\)' -delete \
    && rm -rf plotly/labextension plotly/package_data/widgetbundle.js plotly/package_data/datasets \
    && find statsmodels/datasets -name '*.csv' -delete
# Compiled now, so that a container is ready in seconds. Another kind of processor compiles once.
RUN python -P -c "from app.jobs.tasks import warm_up; warm_up()"

FROM base
RUN useradd --uid 10001 --create-home volscore && install -d -o volscore "$XDG_DATA_HOME"
COPY --from=build $VIRTUAL_ENV $VIRTUAL_ENV
COPY --from=build --chown=10001 $NUMBA_CACHE_DIR $NUMBA_CACHE_DIR
USER 10001
WORKDIR /home/volscore
EXPOSE 8000
# The check shares the container's processor with the work, and may have to wait for it.
HEALTHCHECK --interval=10s --timeout=30s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["volscore"]
CMD ["serve", "--host", "0.0.0.0"]
