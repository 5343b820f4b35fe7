/**
 * How the services know each other. Whoever could call storage could read every table, so each call carries the
 * cluster's secret. It is checked as a stream opens, and the streams of the hot paths stay open.
 *
 * With `cluster_ssl_ca_file` both ends also show a certificate from that authority. Its names are not checked: services
 * move from address to address, and all are trusted alike.
 */
import { createHash } from 'node:crypto';
import { type ChannelCredentials, credentials } from '@grpc/grpc-js';
import { isSameText, type OperatorFiles, type Settings, TlsAcceptor } from '@quintet/runtime';
import type { Endpoint } from '../transport/channel.ts';
import { RpcError, Status } from '../transport/rpc-error.ts';
import type { Identity } from './grpc-channel.ts';
import type { Guard } from './grpc-server.ts';

export class ClusterMembership implements Identity {
  readonly authorization: string;
  readonly tls: ChannelCredentials | undefined;
  readonly #acceptor: TlsAcceptor | undefined;

  constructor(settings: Settings, files: OperatorFiles) {
    // The secret may be any text, and a header may not.
    const secret = files.readSecret(settings.get('cluster_secret_file'));
    this.authorization = `Bearer ${createHash('sha256').update(secret).digest('hex')}`;
    if (settings.get('cluster_ssl_ca_file') === '') return;
    const ca = files.read(settings.get('cluster_ssl_ca_file'));
    const cert = files.read(settings.get('cluster_ssl_cert_file'));
    const key = files.readPrivate(settings.get('cluster_ssl_key_file'));
    this.#acceptor = new TlsAcceptor({ ca, cert, key, minVersion: 'TLSv1.3', ALPNProtocols: ['h2'] });
    this.tls = credentials.createSsl(ca, key, cert, { checkServerIdentity: () => undefined });
  }

  secure(endpoint: Endpoint): Endpoint {
    return { ...endpoint, tls: () => this.#acceptor };
  }

  readonly guard: Guard = ({ authorization = '', tls }) => {
    if (this.#acceptor && !tls?.certificate)
      throw new RpcError(Status.unauthenticated, "the caller has shown no certificate from the cluster's authority");
    if (!isSameText(authorization, this.authorization))
      throw new RpcError(Status.unauthenticated, "the caller does not have this cluster's secret");
  };
}
