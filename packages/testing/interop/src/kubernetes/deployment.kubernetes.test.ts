/** The manifests of `deploy/kubernetes`, applied to a real API server, and the election among real frontends. */
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { eventually, PROJECT_ROOT, quintet } from '../server-process.ts';
import { ApiServer } from './api-server.ts';
import { type Pod, StandInNode, type Workload } from './stand-in-node.ts';

const MANIFESTS = join(PROJECT_ROOT, 'deploy/kubernetes');
/** The namespace has the server warn of a pod that its security standard would refuse. */
const STRICTLY = ['--validate=strict', '--warnings-as-errors'];
const LEASE_MS = 4000;

let api: ApiServer;
let workloads: Record<string, Workload>;

beforeAll(async () => {
  api = await ApiServer.start('quintet');
  await api.kubectl('apply', '--kustomize', MANIFESTS, ...STRICTLY).output();
  const { items } = await api.get<{ items: Workload[] }>('statefulsets,deployments');
  workloads = Object.fromEntries(items.map((each) => [each.metadata.name, each]));
});
afterAll(() => api?.dispose());

describe('the manifests', () => {
  test.each([
    ['a misspelt field', 'readinessProbe:', 'readynessProbe:', /unknown field .*readynessProbe/],
    ['a value of the wrong type', 'replicas: 2', 'replicas: two', /replicas|unrecognized type/],
    ['a mount without its volume', /(mountPath: \/secrets\s+name:) secrets/, '$1 other', /Not found: "other"/],
    ['a pod with more rights', 'allowPrivilegeEscalation: false', 'allowPrivilegeEscalation: true', /PodSecurity/],
  ])('would not have passed with %s', async (_, right, wrong, complaint) => {
    const path = join(api.folder, 'wrong.yaml');
    writeFileSync(path, (await api.kubectl('kustomize', MANIFESTS).output()).replace(right, wrong));
    const applying = api.kubectl('apply', '--dry-run=server', '--filename', path, ...STRICTLY);
    await expect(applying.output()).rejects.toThrow(complaint);
  });

  test('hold no secret, and every selector in them finds its pods', async () => {
    expect(await api.get('secrets')).toMatchObject({ items: [] });
    type Selecting = { kind: string; metadata: { name: string }; spec: Record<string, { matchLabels?: object }> };
    const { items } = await api.get<{ items: Selecting[] }>('services,networkpolicies,poddisruptionbudgets');
    const found = items.map(({ kind, metadata, spec }) => {
      const selector = spec['podSelector'] ?? spec['selector'];
      const fits = (name: string) =>
        Object.entries(selector!.matchLabels ?? selector!).every(
          ([key, value]) => workloads[name]!.spec.template.metadata.labels[key] === value,
        );
      return `${kind} ${metadata.name}: ${selector ? Object.keys(workloads).filter(fits).sort().join() : 'elected'}`;
    });
    expect(found).toEqual([
      'Service buffer-pool: buffer-pool',
      'Service readers: frontend',
      'Service storage: storage',
      'Service txn: txn',
      'Service wal: wal',
      'Service writer: elected',
      'NetworkPolicy between-services: buffer-pool,frontend,storage,txn,wal',
      'NetworkPolicy clients: frontend',
      'NetworkPolicy metrics: buffer-pool,frontend,storage,txn,wal',
      'PodDisruptionBudget frontend: frontend',
    ]);
  });

  test.each([
    ['get', 'secrets'],
    ['update', 'leases/other'],
    ['patch', 'pods'],
  ])('do not let a frontend %s %s', async (verb, what) => {
    const asking = api.kubectl('auth', 'can-i', verb, what, '--as=system:serviceaccount:quintet:frontend');
    expect([await asking.exited, asking.stdout]).toEqual([1, 'no\n']);
  });
});

describe('the election', () => {
  const password = randomUUID();
  let node: StandInNode;
  let frontends: Pod[];
  let acknowledged = 0;

  const runFrontend = (name: string, ...flags: string[]) =>
    node.run(workloads['frontend']!, name, [`--lease-duration=${LEASE_MS}ms`, ...flags]);

  async function connect({ url }: Pod, secret: string = password): Promise<pg.Client> {
    const client = new pg.Client(url.replace('@', `:${secret}@`)).on('error', () => undefined);
    await client.connect();
    return client;
  }

  async function ask(pod: Pod, sql: string): Promise<unknown> {
    const client = await connect(pod);
    const result = await client.query({ text: sql, rowMode: 'array' }).finally(() => client.end());
    return [result].flat().at(-1)!.rows[0]?.[0];
  }

  async function published(): Promise<string> {
    const selector = '--selector=kubernetes.io/service-name=writer';
    return api
      .kubectl('get', 'endpointslices', selector, '--output=jsonpath={.items[*].endpoints[*].addresses[*]}')
      .output();
  }

  /** Waits until the Service leads to one of `pods`. That one must hold the Lease, have every commit, and take another. */
  async function writerAmong(...pods: Pod[]): Promise<Pod> {
    const writer = await eventually(async () => {
      await sleep(200);
      const address = await published();
      return pods.find(({ ip }) => ip === address);
    }, 'a writer');
    expect(await api.get('lease', 'writer')).toMatchObject({ spec: { holderIdentity: writer.name } });
    const sql = 'CREATE TABLE IF NOT EXISTS t (); INSERT INTO t DEFAULT VALUES; SELECT count(*)::int FROM t';
    expect(await ask(writer, sql)).toBe(++acknowledged);
    return writer;
  }

  async function roles(): Promise<[writer: Pod, reader: Pod]> {
    const writer = await writerAmong(...frontends);
    return [writer, frontends.find((pod) => pod !== writer)!];
  }

  beforeAll(async () => {
    node = new StandInNode(api);
    const literals = [`password=${password}`, `cluster-secret=${randomUUID()}`].map((each) => `--from-literal=${each}`);
    await api.kubectl('create', 'secret', 'generic', 'quintet', ...literals).output();
    for (const name of ['wal', 'storage']) await node.run(workloads[name]!);
    await Promise.all(['buffer-pool', 'txn'].map((name) => node.run(workloads[name]!)));
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => console.error(node.logs)));
  afterAll(() => node?.dispose());

  test('a new database gets a writer though the first winner died, and the other frontend reads', async () => {
    const lease = JSON.stringify({ spec: { holderIdentity: 'gone', leaseDurationSeconds: 1 } });
    await api.kubectl('patch', 'lease', 'writer', '--type=merge', `--patch=${lease}`).output();
    const byKubeconfig = `--kubeconfig=${await api.configFor('frontend')}`;
    frontends = await Promise.all([runFrontend('a'), runFrontend('b', byKubeconfig)]);
    const [writer, reader] = await roles();
    await eventually(async () => await ask(reader, 'TABLE t; SELECT true').catch(() => false), 'the reader');
    await expect(ask(reader, 'DELETE FROM t')).rejects.toMatchObject({ code: '25006' });
    await expect(connect(writer, 'a guess')).rejects.toMatchObject({ code: '28P01' });
    expect(await (await fetch(writer.metricsUrl)).text()).toMatch(/^quintet_frontend_writer\{.*\} 1$/m);
  });

  test('the writer stays through a new apply, and through an outage of the API', async () => {
    const [writer] = await roles();
    await api.kubectl('apply', '--kustomize', MANIFESTS, ...STRICTLY).output();
    expect(await published()).toBe(writer.ip);
    process.kill(api.program.pid, 'SIGSTOP');
    await sleep(LEASE_MS * 1.5);
    await ask(writer, 'INSERT INTO t DEFAULT VALUES').finally(() => process.kill(api.program.pid, 'SIGCONT'));
    acknowledged++;
    await sleep(LEASE_MS / 2);
    expect(await writerAmong(...frontends)).toBe(writer);
  });

  test('a frozen writer is replaced, and its term keeps it from committing when it wakes', async () => {
    const [writer, reader] = await roles();
    const client = await connect(writer);
    await client.query('BEGIN; INSERT INTO t DEFAULT VALUES');
    process.kill(writer.program.pid, 'SIGSTOP');
    const commit = client.query('COMMIT').then(
      () => 'committed',
      () => 'lost',
    );
    await writerAmong(reader);
    process.kill(writer.program.pid, 'SIGCONT');
    expect([await commit, await writer.program.exited]).toEqual(['lost', 1]);
    frontends = [reader, await runFrontend(writer.name)];
    expect(await writerAmong(...frontends)).toBe(reader);
  });

  test('pg_promote() takes the Lease as well as the term', async () => {
    const [writer, reader] = await roles();
    expect(await ask(reader, 'SELECT pg_promote()')).toBe(true);
    await writerAmong(reader);
    await writer.program.exited;
    frontends = [reader, await runFrontend(writer.name)];
  });

  test('a killed writer is replaced, and the sessions of its successor go on', async () => {
    const [writer, reader] = await roles();
    const session = await connect(reader);
    await writer.program.stop('SIGKILL');
    await writerAmong(reader);
    expect((await session.query('SELECT pg_is_in_recovery() AS reads')).rows).toEqual([{ reads: false }]);
    frontends = [reader, await runFrontend(writer.name)];
  });

  test('a writer that is stopped lets go of the Lease, and the last leaves the Service empty', async () => {
    const [writer, reader] = await roles();
    expect(await writer.program.stop('SIGTERM')).toBe(0);
    expect(await api.get('lease', 'writer')).not.toMatchObject({ spec: { holderIdentity: writer.name } });
    await writerAmong(reader);
    expect(await reader.program.stop('SIGTERM')).toBe(0);
    expect(await published()).toBe('');
  });

  test('outside a pod a frontend looks for no cluster by itself', async () => {
    const peers = ['wal', 'storage', 'buffer-pool', 'txn'].map(
      (name) => `--peer=${name}=${new URL(frontends[0]!.url).host}`,
    );
    const flags = ['--data', api.folder, '--port=0', '--lease=writer', '--pod-name=c', '--pod-ip=192.0.2.99', ...peers];
    // Were the guard to fail, this is the configuration that the client would find.
    const env = { KUBERNETES_SERVICE_HOST: '', KUBECONFIG: await api.configFor('frontend') };
    await expect(quintet(['service', 'frontend', ...flags], env).output()).rejects.toThrow('needs --kubeconfig');
  });
});
