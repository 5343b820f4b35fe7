import type { AdminServiceDefinition, Channel, ClientOf, RemoteCaller } from '@quintet/rpc';
import type { Logger } from '@quintet/runtime';

/** Whom the console speaks for when it calls the SQL API. */
export type Visitor = Pick<RemoteCaller, 'authorization' | 'address'>;

export interface Route {
  readonly channel: Channel;
  release(): void;
}

/** All that the console knows of the world. */
export interface ConsoleHost {
  /** What a page must show before anything else. */
  readonly token: string;
  /** Where the page's bundle is. */
  readonly pageFolder: URL;
  readonly logger: Logger;
  /** It asks for no credentials, so the console calls it only for those whom it has admitted. */
  readonly admin: ClientOf<typeof AdminServiceDefinition>;
  /** The way to the SQL API of whichever frontend writes now. */
  reachFrontend(visitor: Visitor): Route;
  /** Whether the default rules hold, by which anybody on this machine may be the superuser. */
  trustsLoopback(): boolean;
}
