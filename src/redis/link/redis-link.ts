import type { Remaining } from '../../limiter/limits.js';
import type { PermitRequest, SharedLimits, StoreHost, StoreLink } from '../../limiter/store/store.js';
import type { Cancel } from '../../support/clock.js';
import { StoreError } from '../../support/errors/store-error.js';
import { ignore } from '../../support/ignore.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime, stayAlive } from '../../support/real-time.js';
import type { Reply } from '../protocol/command.js';
import { Corrections } from '../topics/corrections.js';
import { unavailable } from '../clients/faults.js';
import { scopeOf } from '../protocol/keys.js';
import { Ledger } from '../topics/ledger.js';
import { Lines } from '../topics/lines.js';
import { Outage, type OutagePolicy } from './outage.js';
import { Pauses } from '../topics/pauses.js';
import type { Protocol } from '../protocol/protocol.js';
import { Queries } from '../topics/queries.js';
import { Requests } from '../topics/requests.js';
import { ResetWatch } from './reset-watch.js';
import { Runs } from '../topics/runs.js';
import { Sender, type Outcome } from '../protocol/sender.js';

/** Serves one limiter. */
export class Link implements StoreLink {
  #isClosed = false;
  #hasMismatch = false;
  #letNodeExit: Cancel | undefined;
  readonly #pauses = new Pauses();
  readonly #resetWatch: ResetWatch;
  readonly #queries: Queries;
  readonly #ledger: Ledger;
  readonly #lines: Lines;
  readonly #runs: Runs;
  readonly #requests: Requests;
  readonly #sender: Sender;
  readonly #outage: Outage;
  readonly #protocol: Protocol;
  readonly #host: StoreHost;

  constructor(protocol: Protocol, onOutage: OutagePolicy, host: StoreHost) {
    const onNews = (): void => this.#sender.sendSoon();
    const onReusable = (scope: string): void => new Set([OVERALL, scope]).forEach(each => this.#lines.wake(each));
    const onDoubt = (): void => {
      if (host.waiting(undefined) > 0) this.#speak();
    };
    const corrections = new Corrections(protocol.lease);
    this.#protocol = protocol;
    this.#host = host;
    this.#outage = new Outage(protocol, host, onOutage);
    this.#resetWatch = new ResetWatch(protocol.beat, () => this.#listen());
    this.#queries = new Queries(protocol);
    this.#ledger = new Ledger(protocol, corrections, { onNews, onReusable });
    this.#lines = new Lines(protocol, host, { onNews, onDoubt });
    this.#runs = new Runs(protocol, host, this.#ledger, corrections, onNews);
    this.#requests = new Requests(protocol, this.#ledger, this.#lines, this.#runs);
    const urgent = [this.#requests, this.#pauses, this.#runs, this.#queries];
    const topics = [this.#requests, this.#pauses, corrections, this.#ledger, this.#runs, this.#lines, this.#queries];
    this.#sender = new Sender(protocol, topics, {
      isUrgent: () => urgent.some(topic => topic.hasNews),
      onOutcome: (outcome, settle) => host.atomically(() => this.#onOutcome(outcome, settle)),
    });
  }

  get hasRoom(): boolean {
    return this.#outage.isOn ? this.#outage.answersRequests : this.#requests.hasRoom;
  }

  configure(limits: SharedLimits): void {
    this.#resetWatch.isNeeded ||= limits.overall.rate.length + limits.perKey.rate.length > 0;
    this.#protocol.configure(limits);
    this.#runs.endAll();
    this.#lines.wakeAll();
    // Until Redis hears of the change, the old limits go on binding the other processes.
    this.#speak();
  }

  checkKey(key: unknown): void {
    scopeOf(key);
  }

  request(request: PermitRequest): void {
    if (this.#outage.isOn) return this.#outage.answer(request);
    this.#resetWatch.noteRequest();
    this.#requests.add(request);
    this.#sender.sendSoon();
  }

  pauseFor(key: unknown, duration: number): void {
    this.#resetWatch.isNeeded = true;
    this.#pauses.add(scopeOf(key), realTime.now() + duration);
    this.#sender.sendSoon();
  }

  afterRound(): void {
    const hasWaiters = this.#host.waiting(undefined) > 0;
    if (hasWaiters && this.#outage.isOn) {
      this.#letNodeExit ??= stayAlive();
    } else {
      this.#letNodeExit?.();
      this.#letNodeExit = undefined;
    }
    if (hasWaiters) this.#resetWatch.start();
    else this.#rest();
  }

  async remaining(key: unknown): Promise<Remaining> {
    if (this.#isClosed) throw new StoreError('closed');
    if (this.#outage.isOn) throw this.#outage.error;
    const answer = this.#queries.ask(scopeOf(key));
    this.#sender.sendSoon();
    return answer;
  }

  async flush(): Promise<void> {
    // A task may close the store while a reply is being settled, and no command must be written then.
    await Promise.resolve();
    this.afterRound();
    await this.#sender.whenQuiet();
    if (this.#host.waiting(undefined) === 0) this.#lines.subscription.close();
  }

  /** Resolves once Redis has heard what has happened so far, and this link has heard of any reset. */
  async catchUp(): Promise<void> {
    if (this.#protocol.hasSpoken || this.#sender.hasNews) await this.remaining(undefined).catch(ignore);
  }

  async close(): Promise<void> {
    if (!this.#isClosed) {
      this.#host.atomically(() => {
        this.#isClosed = this.#requests.isClosed = true;
        this.#stopTrying();
        this.#requests.deferUnsent();
        this.#ledger.surrender();
        this.#outage.surrender();
        this.#host.turnAway(new StoreError('closed'));
      });
    }
    await this.flush();
  }

  #speak(): void {
    if (this.#protocol.hasSpoken && !this.#isClosed) this.#sender.speak();
  }

  #rest(): void {
    this.#resetWatch.stop();
    this.#runs.endAll();
    this.#lines.leaveAll();
    this.#lines.subscription.closeSoon();
    // The caller may quit the client as soon as it has its result, so the last news cannot wait.
    if (!this.#ledger.hasLeases) this.#sender.sendNow();
  }

  #listen(): void {
    if (this.#outage.isOn) return;
    if (!this.#lines.canBeWoken || this.#protocol.driver.state === 'ended') this.#speak();
    this.#lines.subscription.open();
  }

  #onOutcome({ reply, failure }: Outcome, settle: () => void): void {
    if (reply) this.#onReply(reply);
    settle();
    if (!failure) return;
    this.#sender.isHalted = true;
    this.#requests.deferUnsent();
    this.#runs.endAll();
    this.#queries.failAll(unavailable(failure.error));
    // Its connection may be just as dead, and never say so.
    this.#lines.subscription.close();
    this.#lines.wakeAll();
    if (!this.#isClosed) this.#outage.onFailure(failure.error, () => this.#retry());
  }

  #onReply({ mismatch, resetAt }: Reply): void {
    this.#sender.isHalted = false;
    this.#outage.onSuccess();
    if (mismatch && !this.#hasMismatch) this.#host.report({ type: 'mismatch' });
    this.#hasMismatch = mismatch;
    if (!this.#resetWatch.noteReset(resetAt)) return;
    this.#runs.endAll();
    this.#host.forget();
    this.#lines.wakeAll();
  }

  /** With nothing at stake Redis is left alone, and the next call finds out for itself. */
  #retry(): void {
    const hasCalls = this.#ledger.hasLeases || this.#outage.hasRunningTasks || this.#host.waiting(undefined) > 0;
    if (hasCalls || this.#sender.hasNews) this.#sender.send();
    else this.#host.atomically(() => this.#stopTrying());
  }

  #stopTrying(): void {
    this.#sender.isHalted = false;
    this.#outage.stopTrying();
  }
}
