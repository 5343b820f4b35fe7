/** From the admin API's messages to faults that make sense. */
import {
  type CommitTrap,
  type Fault,
  type Links,
  type Recurrence,
  required,
  RpcError,
  SERVICE_NAMES,
  type ServiceName,
  Status,
} from '@quintet/rpc';
import { type CommitFault, type FailpointName, FAILPOINTS, type Trap } from '@quintet/runtime';
import { LINKS, type ServiceLink } from '../hosting.ts';
import type { Impairment } from './link-proxy.ts';

/** A number is how many milliseconds the process stands still. A commit fault needs nothing more than to spring. */
export type TrapEffect = 'crash' | 'none' | number;

export type FaultPlan =
  | { readonly kind: 'kill' | 'pause'; readonly service: ServiceName }
  | { readonly kind: 'link'; readonly links: readonly ServiceLink[]; readonly impairment: Impairment }
  | { readonly kind: 'trap'; readonly service: ServiceName; readonly trap: Trap; readonly effect: TrapEffect };

export function planFault({ kind }: Fault): FaultPlan {
  const { $case, value } = required(kind, 'kind of fault');
  switch ($case) {
    case 'kill':
    case 'pause':
      return { kind: $case, service: serviceNamed(value) };
    case 'partition':
      return { kind: 'link', links: linksOf(value.links), impairment: value.reset ? 'reset' : 'silent' };
    case 'slowdown':
      if (value.delayMs === 0) throw invalid('a slowdown needs a delay');
      return { kind: 'link', links: linksOf(value.links), impairment: value.delayMs };
    case 'failpoint': {
      if (!Object.hasOwn(FAILPOINTS, value.name)) {
        throw invalid(`there is no failpoint "${value.name}" ("quintet fault failpoints" lists them)`);
      }
      const point = value.name as FailpointName;
      const trap = trapAt(point, value.recurrence);
      return { kind: 'trap', service: FAILPOINTS[point].service, trap, effect: value.stallMs || 'crash' };
    }
    case 'lostCommitReply':
      return planCommitFault('lost-commit-reply', value);
    case 'serializationFailure':
      return planCommitFault('serialization-failure', value);
  }
}

function planCommitFault(point: CommitFault, { applicationName, recurrence }: CommitTrap): FaultPlan {
  const trap = { ...trapAt(point, recurrence), applicationName: applicationName || undefined };
  return { kind: 'trap', service: 'frontend', trap, effect: 'none' };
}

function trapAt(point: Trap['point'], recurrence: Recurrence | undefined): Trap {
  return { point, skip: recurrence?.skip ?? 0, times: recurrence?.times || 1 };
}

function linksOf(links: Links | undefined): ServiceLink[] {
  const { service, peer } = required(links, 'links');
  const ends = (peer === '' ? [service] : [service, peer]).map(serviceNamed);
  const found = LINKS.filter(({ caller, callee }) => ends.every((end) => end === caller || end === callee));
  if (found.length === 0 || service === peer) throw invalid(`there is no link between ${service} and ${peer}`);
  return found;
}

function serviceNamed(name: string): ServiceName {
  const service = SERVICE_NAMES.find((known) => known === name);
  if (!service) throw invalid(`there is no service "${name}" (choose from ${SERVICE_NAMES.join(', ')})`);
  return service;
}

function invalid(message: string): RpcError {
  return new RpcError(Status.invalidArgument, message);
}
