# One image for all five services. Build it from the project's root: docker build -f deploy/Dockerfile .
ARG NODE_IMAGE=node:22-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY . .
# The command's workspace adds Kubernetes's client to the package's own dependencies.
RUN npm run build \
  && npm ci --omit=dev --ignore-scripts --workspace @quintet/cli --include-workspace-root --no-audit --no-fund \
  && rm -r node_modules/@quintet

FROM ${NODE_IMAGE}
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
# A new volume takes its owner from the folder that it is mounted on.
RUN install -d -o node -g node -m 700 /data /secrets
USER node
EXPOSE 5432 5433
ENTRYPOINT ["node", "/app/dist/quintet.js"]
CMD ["start", "--data", "/data", "-c", "listen_addresses=0.0.0.0", "-c", "grpc_port=5433", \
  "-c", "superuser_password_file=quintet/password", "-c", "console=off"]
