import { assertInInjectionContext, ErrorHandler, inject, Injector } from '@angular/core';
import type { Expectation } from '../support/checks.js';

/** For a call outside an injection context. */
export interface InjectorOptions {
  /** Whose lifetime to share. Default: that of the injection context. */
  injector?: Injector;
}

export const anInjector: Expectation = ['object', 'an Injector', (value: object) => 'get' in value];

export function injectorFor(caller: (...args: never[]) => unknown, { injector }: InjectorOptions): Injector {
  if (injector) return injector;
  assertInInjectionContext(caller);
  return inject(Injector);
}

/** For a fault that has no caller to hear of it. It still works once the injector is destroyed. */
export function reporterFor(injector: Injector): (fault: unknown) => void {
  const handler = injector.get(ErrorHandler, new ErrorHandler());
  return fault => handler.handleError(fault);
}
