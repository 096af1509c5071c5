# From the repository's root: docker build -f deploy/Dockerfile -t otel-statsd .
FROM node:22-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY deploy/docker/config.yaml /etc/otel-statsd/config.yaml
# For `docker exec NAME otel-statsd top` and the other commands.
RUN ln -s /app/dist/cli/main.js /usr/local/bin/otel-statsd
# The image's `node` user, by number so that Kubernetes can check runAsNonRoot. It owns none of the agent's files.
USER 1000:1000
EXPOSE 8125/udp 9464 13133
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["--config", "/etc/otel-statsd/config.yaml"]
