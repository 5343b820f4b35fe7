/**
 * Kubernetes's real API server, on loopback, with its schemas, admission and RBAC. It has no controller and no node, so it
 * keeps objects and runs nothing.
 */
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, Program, temporaryFolder } from '../server-process.ts';

function tool(name: string, args: readonly string[]): Program {
  return new Program(join(process.env['KUBERNETES_BINDIR'] ?? '', name), args);
}

async function freeUrls(count: number): Promise<URL[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const urls = servers.map((server) => new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return urls;
}

export class ApiServer {
  readonly #adminConfig: string;

  static async start(namespace: string): Promise<ApiServer> {
    const folder = temporaryFolder();
    const [store, peer, api] = (await freeUrls(3)) as [URL, URL, URL];
    const [key, tokens, token] = [join(folder, 'accounts.key'), join(folder, 'tokens.csv'), randomUUID()];
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    writeFileSync(key, privateKey.export({ type: 'pkcs1', format: 'pem' }));
    writeFileSync(tokens, `${token},admin,admin,system:masters\n`);
    const etcd = tool('etcd', [
      `--data-dir=${join(folder, 'etcd')}`,
      `--listen-client-urls=${store.origin}`,
      `--advertise-client-urls=${store.origin}`,
      `--listen-peer-urls=${peer.origin}`,
      `--initial-advertise-peer-urls=${peer.origin}`,
      `--initial-cluster=default=${peer.origin}`,
      '--unsafe-no-fsync',
    ]);
    const program = tool('kube-apiserver', [
      `--etcd-servers=${store.origin}`,
      '--bind-address=127.0.0.1',
      '--advertise-address=127.0.0.1',
      '--endpoint-reconciler-type=none',
      `--secure-port=${api.port}`,
      `--cert-dir=${folder}`,
      `--token-auth-file=${tokens}`,
      '--authorization-mode=RBAC',
      `--service-account-key-file=${key}`,
      `--service-account-signing-key-file=${key}`,
      '--service-account-issuer=quintet-test',
      '--service-cluster-ip-range=198.51.100.0/24',
    ]);
    const server = new ApiServer(folder, program, etcd, `https://${api.host}`, namespace, token);
    const isReady = async (): Promise<boolean> => {
      for (const each of [etcd, program]) if (!each.running) await each.output();
      await sleep(500);
      return (await server.kubectl('get', '--raw=/readyz').exited) === 0;
    };
    await eventually(isReady, "Kubernetes's API server").catch(async (error: unknown) => {
      await server.dispose();
      throw error;
    });
    return server;
  }

  private constructor(
    readonly folder: string,
    readonly program: Program,
    private readonly etcd: Program,
    readonly url: string,
    readonly namespace: string,
    adminToken: string,
  ) {
    this.#adminConfig = this.#configure('admin', adminToken);
  }

  /** It is always given this server's configuration, so it never looks for the user's own. */
  kubectl(...args: string[]): Program {
    return tool('kubectl', [`--kubeconfig=${this.#adminConfig}`, `--cache-dir=${join(this.folder, 'cache')}`, ...args]);
  }

  async get<T>(...what: string[]): Promise<T> {
    return JSON.parse(await this.kubectl('get', ...what, '--output=json').output()) as T;
  }

  get certificatePath(): string {
    return join(this.folder, 'apiserver.crt');
  }

  async tokenFor(account: string): Promise<string> {
    return (await this.kubectl('create', 'token', account).output()).trim();
  }

  /** The path of a kubeconfig with the rights of a service account, and no more. */
  async configFor(account: string): Promise<string> {
    return this.#configure(account, await this.tokenFor(account));
  }

  async dispose(): Promise<void> {
    await Promise.allSettled([this.program.stop('SIGKILL'), this.etcd.stop('SIGKILL')]);
    rmSync(this.folder, { recursive: true });
  }

  #configure(name: string, token: string): string {
    const path = join(this.folder, `${name}.json`);
    const config = {
      ...{ apiVersion: 'v1', kind: 'Config', 'current-context': name },
      clusters: [{ name, cluster: { server: this.url, 'certificate-authority': this.certificatePath } }],
      users: [{ name, user: { token } }],
      contexts: [{ name, context: { cluster: name, user: name, namespace: this.namespace } }],
    };
    writeFileSync(path, JSON.stringify(config), { mode: 0o600 });
    return path;
  }
}
