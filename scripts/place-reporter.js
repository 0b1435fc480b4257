// A Jasmine reporter that says where a run is. Karma loads this file as a plain script, so it cannot export.
globalThis.placeReporter = tell => ({
  suiteStarted: ({ fullName }) => tell(`setting up "${fullName}"`),
  specStarted: ({ fullName }) => tell(`in "${fullName}"`),
  specDone: ({ fullName }) => tell(`after "${fullName}"`),
});

if (globalThis.__karma__) {
  const [env, karma] = [globalThis.jasmine.getEnv(), globalThis.__karma__];
  env.addReporter(globalThis.placeReporter(place => karma.info({ place })));
  // Karma does not pass on why a spec was skipped.
  env.addReporter({ specDone: ({ pendingReason: reason }) => reason && karma.info({ reason }) });
}
