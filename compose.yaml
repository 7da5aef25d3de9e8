# The service's name is the host that infra/universal-resolver.yml gives the Universal Resolver.
services:
  driver-did-elastos:
    build: .
    image: elastos-did-resolver
    environment:
      # Set it empty to serve only what you import.
      DID_RESOLVER_NODE_URL: ${DID_RESOLVER_NODE_URL-https://api.elastos.io/eid}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["store:/data"]
    read_only: true
    tmpfs: ["/tmp"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    healthcheck:
      test: [CMD, /did-resolver, status, --url, "http://127.0.0.1:8080"]
    restart: unless-stopped

volumes:
  store:
