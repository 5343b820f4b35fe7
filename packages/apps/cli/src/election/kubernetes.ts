/**
 * The election, held in Kubernetes. It uses two objects of one name: a Lease, and the EndpointSlice of a Service that has
 * no selector. The writer puts its own address into the slice. One write thus moves all clients, no two pods can be
 * listed at once, and a frontend needs no right but to read and update those two objects.
 */
import { isIP } from 'node:net';
import type * as Client from '@kubernetes/client-node';
import { errorCodeOf, type Logger, systemClock } from '@quintet/runtime';
import { type Ballot, Election, type LeaseReading } from './election.ts';

const CONFLICT = 409;

export interface CandidateFlags {
  readonly lease?: string;
  /** In milliseconds. */
  readonly leaseDuration: number;
  readonly podName?: string;
  readonly podIp?: string;
  readonly kubeconfig?: string;
}

export async function standFor(
  name: string,
  { leaseDuration, podName, podIp = '', kubeconfig }: CandidateFlags,
  logger: Logger,
  fail: (error: unknown) => void,
): Promise<Election> {
  if (!podName || !isIP(podIp)) throw new Error('--lease needs --pod-name, and an IP address in --pod-ip');
  if (leaseDuration % 1000 !== 0) throw new Error('--lease-duration must be a whole number of seconds');
  if (kubeconfig === undefined && !process.env['KUBERNETES_SERVICE_HOST'])
    throw new Error('outside a pod, --lease needs --kubeconfig');
  const client = await import('@kubernetes/client-node').catch((error: unknown) => {
    if (errorCodeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new Error('--lease needs the package @kubernetes/client-node, which the image has');
  });
  // The client's own search for a configuration would end at whatever cluster this user last worked on.
  const config = new client.KubeConfig();
  if (kubeconfig === undefined) config.loadFromCluster();
  else config.loadFromFile(kubeconfig);
  const ballot = new KubernetesBallot(client, config, name, podName, podIp, leaseDuration);
  return new Election(ballot, systemClock, logger, fail);
}

class KubernetesBallot implements Ballot {
  readonly #leases: Client.CoordinationV1Api;
  readonly #slices: Client.DiscoveryV1Api;
  readonly #object: { readonly name: string; readonly namespace: string };
  readonly #options: Client.ConfigurationOptions;

  constructor(
    private readonly client: typeof Client,
    config: Client.KubeConfig,
    name: string,
    readonly candidate: string,
    private readonly address: string,
    readonly durationMs: number,
  ) {
    this.#leases = config.makeApiClient(client.CoordinationV1Api);
    this.#slices = config.makeApiClient(client.DiscoveryV1Api);
    this.#object = { name, namespace: config.getContextObject(config.getCurrentContext())?.namespace ?? 'default' };
    // A request that hung would hold up all later rounds.
    const deadline: Client.ObservableMiddleware = {
      pre(request) {
        request.setSignal(AbortSignal.timeout(durationMs / 2));
        return new client.Observable(Promise.resolve(request));
      },
      post: (response) => new client.Observable(Promise.resolve(response)),
    };
    this.#options = { middleware: [deadline], middlewareMergeStrategy: 'append' };
  }

  async read(): Promise<LeaseReading> {
    const { metadata, spec = {} } = await this.#ask(this.#leases.readNamespacedLease(this.#object, this.#options));
    const replace = (changes: Client.V1LeaseSpec): Promise<boolean> => {
      const body = { metadata, spec: { ...spec, renewTime: new this.client.V1MicroTime(), ...changes } };
      return this.#unlessOvertaken(this.#leases.replaceNamespacedLease({ ...this.#object, body }, this.#options));
    };
    return {
      holder: spec.holderIdentity || undefined,
      durationMs: spec.leaseDurationSeconds ? spec.leaseDurationSeconds * 1000 : this.durationMs,
      version: metadata!.resourceVersion!,
      claim: () => {
        const succession = spec.holderIdentity !== this.candidate && {
          holderIdentity: this.candidate,
          acquireTime: new this.client.V1MicroTime(),
          leaseTransitions: (spec.leaseTransitions ?? -1) + 1,
        };
        return replace({ leaseDurationSeconds: this.durationMs / 1000, ...succession });
      },
      release: () => replace({ holderIdentity: '' }),
    };
  }

  async direct(here: boolean): Promise<void> {
    const slice = await this.#ask(this.#slices.readNamespacedEndpointSlice(this.#object, this.#options));
    const present = (slice.endpoints ?? []).flatMap(({ addresses }) => addresses).join();
    if (present === (here ? this.address : '')) return;
    const targetRef = { kind: 'Pod', namespace: this.#object.namespace, name: this.candidate };
    const endpoints = here ? [{ addresses: [this.address], conditions: { ready: true }, targetRef }] : [];
    const body = { ...slice, endpoints };
    await this.#unlessOvertaken(this.#slices.replaceNamespacedEndpointSlice({ ...this.#object, body }, this.#options));
  }

  /** An update names the version that it was made from, and the server refuses it if there is a later one. */
  #unlessOvertaken(update: Promise<unknown>): Promise<boolean> {
    const wasOvertaken = (error: unknown): boolean =>
      error instanceof this.client.ApiException && error.code === CONFLICT;
    return this.#ask(
      update.then(
        () => true,
        (error: unknown) => (wasOvertaken(error) ? false : Promise.reject(error)),
      ),
    );
  }

  /** The client's own message has all the reply's headers, which differ each time. */
  #ask<Reply>(request: Promise<Reply>): Promise<Reply> {
    return request.catch((error: unknown) => {
      if (!(error instanceof this.client.ApiException)) throw error;
      const body = typeof error.body === 'string' ? error.body.trim() : JSON.stringify(error.body);
      throw new Error(`Kubernetes answered ${error.code}: ${body}`);
    });
  }
}
