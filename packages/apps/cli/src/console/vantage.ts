import type { Endpoint, ServiceName } from '@quintet/rpc';

/** Where a service can be reached: at an address, or in this process. Nowhere while it is down or starting. */
export interface Place {
  readonly pid: number | undefined;
  readonly target: string | Endpoint | undefined;
}

/** What the process of `quintet start` knows of the services. It outlives them all, so it is the place to watch from. */
export interface Vantage {
  readonly embedded: boolean;
  placeOf(name: ServiceName): Place;
}
