import { type Endpoint, LocalChannel, peersOver, SERVICE_NAMES, type ServiceName } from '@quintet/rpc';
import { connectionUrl, hostFor, SERVICE_LOADERS, type StartedService, type Surroundings } from './hosting.ts';

export interface EmbeddedServer {
  readonly port: number;
  readonly url: string;
  /** The SQL API, for a transport to serve. */
  readonly sqlEndpoint: Endpoint;
  /** Refuses new clients, and resolves once the present ones have left. */
  drain(): Promise<void>;
  /** A fast shutdown. */
  stop(): Promise<void>;
}

/** Runs the five services in this process. `fail` hears of a service that cannot go on. */
export async function startEmbedded(around: Surroundings, fail: (error: unknown) => void): Promise<EmbeddedServer> {
  const channels = new Map<ServiceName, LocalChannel>(SERVICE_NAMES.map((name) => [name, new LocalChannel()]));
  const peers = peersOver((name) => channels.get(name)!);
  const started: StartedService[] = [];
  const stop = async (): Promise<void> => {
    for (let service; (service = started.pop());) await service.stop();
  };

  try {
    for (const name of SERVICE_NAMES) {
      const start = await SERVICE_LOADERS[name]();
      const service = await start(hostFor(name, around, peers, fail));
      channels.get(name)!.serve(service.endpoint);
      started.push(service);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  const { port, endpoint, drain } = started.at(-1)!;
  return { port: port!, url: connectionUrl(around.settings, port!), sqlEndpoint: endpoint, drain: drain!, stop };
}
