/** How faults are carried out, in each way of running the services. */
import { RpcError, Status } from '@quintet/rpc';
import type { Failpoints } from '@quintet/runtime';
import type { Supervisor } from '../supervisor/supervisor.ts';
import type { Injector } from './admin-service.ts';

export function supervisedInjector(supervisor: Supervisor): Injector {
  return (plan, struck) => {
    if (supervisor.stopping) throw new RpcError(Status.unavailable, 'the server is shutting down');
    if (plan.kind === 'link') {
      const mends = plan.links.map((link) => supervisor.proxies.get(link)!.impair(plan.impairment));
      return { heal: () => mends.forEach((mend) => mend()) };
    }
    const { faults } = supervisor.service(plan.service);
    return plan.kind === 'trap' ? faults.setTrap(plan.trap, plan.effect, struck) : faults[plan.kind]();
  };
}

export function embeddedInjector(failpoints: Failpoints): Injector {
  return (plan, struck) => {
    if (plan.kind === 'trap' && plan.effect === 'none') return { heal: failpoints.set(plan.trap, struck) };
    const message = 'this fault needs a process for each service: start the server without --embedded';
    throw new RpcError(Status.failedPrecondition, message);
  };
}
