/**
 * Does a kubelet's part: runs a workload's container as a process, with the arguments, variables, settings and secrets
 * that the API server holds for it. Only paths and addresses are changed, to a folder and to free ports on loopback.
 */
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Program, quintet } from '../server-process.ts';
import type { ApiServer } from './api-server.ts';

interface Volume {
  readonly name: string;
  readonly configMap?: { readonly name: string };
  readonly secret?: { readonly secretName: string; readonly items?: { key: string; path: string }[] };
}

interface Container {
  readonly args: string[];
  readonly env?: { name: string; valueFrom: { fieldRef: { fieldPath: string } } }[];
  readonly volumeMounts: { name: string; mountPath: string }[];
}

export interface Workload {
  readonly metadata: { readonly name: string };
  readonly spec: {
    readonly template: {
      readonly metadata: { readonly labels: Record<string, string> };
      readonly spec: { serviceAccountName?: string; containers: [Container]; volumes: Volume[] };
    };
  };
}

export interface Pod {
  readonly name: string;
  /** From a range that is kept for examples. It only tells pods apart, and nothing connects to it. */
  readonly ip: string;
  readonly program: Program;
  /** Of a frontend. */
  readonly url: string;
  readonly metricsUrl: string;
}

const ON_LOOPBACK = ['--listen=127.0.0.1:0', '--port=0'].concat(
  ['listen_addresses=127.0.0.1', 'metrics_address=127.0.0.1', 'metrics_port=0'].flatMap((setting) => ['-c', setting]),
);

export class StandInNode {
  readonly #programs: Program[] = [];
  readonly #ips = new Map<string, string>();
  /** By the name and port of a Service. */
  readonly #addresses = new Map<string, string>();

  constructor(private readonly api: ApiServer) {}

  /** Resolves once the pod is ready. A name that was used before is that pod's container, started again. */
  async run({ metadata, spec }: Workload, name = metadata.name, flags: string[] = []): Promise<Pod> {
    const { containers, volumes, serviceAccountName } = spec.template.spec;
    const [{ args, env = [], volumeMounts }] = containers;
    const ip = this.#ips.get(name) ?? `192.0.2.${this.#ips.size + 1}`;
    this.#ips.set(name, ip);
    const root = join(this.api.folder, 'pods', name);
    const moved = (text: string): string => text.replace(/(?<=^|[=' ])\/(?=data|settings|secrets)/gm, `${root}/`);
    for (const { name: volume, mountPath } of volumeMounts) {
      for (const [file, text] of await this.#filesOf(volumes.find((each) => each.name === volume))) {
        const path = join(root, mountPath, file);
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, moved(text), { mode: 0o600 });
      }
    }

    const fields: Record<string, string> = { 'metadata.name': name, 'status.podIP': ip };
    const variables = Object.fromEntries(env.map((each) => [each.name, fields[each.valueFrom.fieldRef.fieldPath]!]));
    const account = serviceAccountName && (await this.#mountAccount(serviceAccountName, root));
    const routed = args.map((arg) =>
      moved(arg).replace(/(?<=^--peer=.*=).*/, (peer) => this.#addresses.get(peer) ?? ''),
    );
    const program = quintet([...routed, ...ON_LOOPBACK, ...flags], { ...variables, ...account });
    this.#programs.push(program);
    const [, metricsUrl, address, url = ''] = await program.printed(
      /Metrics are at (\S+)\n.* is ready: (\S+)(?: and (\S+))?\n/,
    );
    this.#addresses.set(`${metadata.name}:5433`, address!);
    return { name, ip, program, url, metricsUrl: metricsUrl! };
  }

  get logs(): string {
    return this.#programs.map(({ stderr }) => stderr).join('');
  }

  async dispose(): Promise<void> {
    await Promise.all(this.#programs.map((program) => program.stop('SIGKILL')));
  }

  /** Gives the variables that lead the client to this server, and to the account's files under `root` instead of `/`. */
  async #mountAccount(account: string, root: string): Promise<Record<string, string>> {
    const { api } = this;
    const folder = join(root, 'var/run/secrets/kubernetes.io/serviceaccount');
    mkdirSync(folder, { recursive: true });
    copyFileSync(api.certificatePath, join(folder, 'ca.crt'));
    writeFileSync(join(folder, 'token'), await api.tokenFor(account));
    writeFileSync(join(folder, 'namespace'), api.namespace);
    const preload = `
      import { KubeConfig } from ${JSON.stringify(pathToFileURL(createRequire(import.meta.url).resolve('@kubernetes/client-node')))};
      const { loadFromCluster } = KubeConfig.prototype;
      KubeConfig.prototype.loadFromCluster = function () { loadFromCluster.call(this, ${JSON.stringify(root)}) };`;
    const { hostname, port } = new URL(api.url);
    const flag = `--import=data:text/javascript,${encodeURIComponent(preload)}`;
    return { KUBERNETES_SERVICE_HOST: hostname, KUBERNETES_SERVICE_PORT: port, NODE_OPTIONS: flag };
  }

  async #filesOf(volume: Volume | undefined): Promise<[name: string, text: string][]> {
    type Holder = { data: Record<string, string> };
    if (volume?.configMap) return Object.entries((await this.api.get<Holder>('configmap', volume.configMap.name)).data);
    if (!volume?.secret) return [];
    const { data } = await this.api.get<Holder>('secret', volume.secret.secretName);
    const items = volume.secret.items ?? Object.keys(data).map((key) => ({ key, path: key }));
    return items.map(({ key, path }) => [path, Buffer.from(data[key]!, 'base64').toString()]);
  }
}
