# One image for the server and the workers. docs/deployment.md says how to run it.
FROM python:3.15 AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md CHANGELOG.md LICENSE ./
COPY app app
COPY docs docs
COPY frontend frontend
COPY migrations migrations
RUN python -m venv /opt/ptt-review \
    && /opt/ptt-review/bin/pip install --no-cache-dir --constraint constraints.txt ".[cluster]"

FROM python:3.15-slim
COPY --from=build /opt/ptt-review /opt/ptt-review
# Numba keeps compiled code in the home folder, as the package's own is read-only.
RUN useradd --uid 10001 --create-home ptt-review \
    && install --directory --owner ptt-review --mode 700 /data
USER 10001
WORKDIR /home/ptt-review
ENV PATH=/opt/ptt-review/bin:$PATH \
    PTT_REVIEW_DATA_DIR=/data \
    PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
CMD ["ptt-review", "serve", "--host", "0.0.0.0", "--port", "8000"]
