# `compile`, or an image of yours that has the program at /did-resolver.
ARG BUILT=compile

FROM rust:1.95-bookworm AS compile
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin did-resolver && cp target/release/did-resolver /did-resolver

# The program, the libraries that it loads, root certificates, and two folders to write in.
# checkov:skip=CKV_DOCKER_7:That is the stage above, whose image has a version.
FROM ${BUILT} AS gather
RUN mkdir -p /image/data /image/tmp && chown 65532:65532 /image/data && chmod 1777 /image/tmp \
    && cp --parents --dereference /did-resolver /etc/ssl/certs/ca-certificates.crt \
       $(ldd /did-resolver | grep -o '/[^ ]*') /image

FROM scratch
COPY --from=gather /image /
USER 65532:65532
# The store is ./did-resolver-data.
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["/did-resolver"]
CMD ["serve", "--listen", "0.0.0.0:8080"]
