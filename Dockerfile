# Untried: this image has never been built. It uses outside servers; see compose.yaml and docs/guides/operations.md.
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.lock "/source[stripe]" \
    && useradd --create-home --uid 10001 yakkan

USER yakkan
WORKDIR /home/yakkan
EXPOSE 8000
ENTRYPOINT ["yakkan"]
CMD ["serve", "--host", "0.0.0.0"]
