import { until } from '../helpers/record.js';
import { useDemo } from './use-demo.js';

describe("the switches of the demo's bulk view", () => {
  const demo = useDemo();

  const openTab = async choice => {
    const tab = await demo.newTab();
    await tab.goto(`${demo.address()}/#bulk`);
    await tab.getByRole('slider', { name: 'Concurrency' }).fill('10');
    if (choice) await tab.getByRole('checkbox', { name: choice }).check();
    return tab;
  };
  const done = async tab => Number(await tab.getByRole('progressbar').getAttribute('value'));
  /** Runs until more than a second's quota is done, and gives the server's own count of refusals. */
  const refusalsOf = async tabs => {
    await Promise.all(tabs.map(tab => tab.getByRole('button', { name: 'Start' }).click()));
    for (const tab of tabs) await until(async () => (await done(tab)) > 44 / tabs.length);
    const ask = async () => (await fetch(`/api/quota?caller=${localStorage.caller}`)).json();
    return (await tabs[0].evaluate(ask)).refused;
  };

  it("let two tabs share the server's limit", async () => {
    const tabs = [await openTab('Share the limits across tabs'), await openTab('Share the limits across tabs')];
    expect(await refusalsOf(tabs)).toBe(0);
    expect(await tabs[0].getByRole('checkbox', { name: 'Share' }).isDisabled()).toBeTrue();
    expect(await tabs[0].evaluate(async () => (await navigator.locks.query()).held.length)).toBe(2);
  });

  it("learn the server's limit, with no rate set", async () => {
    const tab = await openTab("Learn the server's limit");
    expect([await refusalsOf([tab]), await tab.getByRole('slider', { name: 'Rate' }).count()]).toEqual([0, 0]);
  });
});
