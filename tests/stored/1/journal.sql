BEGIN TRANSACTION;
CREATE TABLE entries (
        entry INTEGER PRIMARY KEY, time TEXT NOT NULL, bed TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL,
        message TEXT NOT NULL
    );
INSERT INTO "entries" VALUES(1,'2026-12-21T09:38:00.953Z','bed-1','seizure','09b56ad75af9da44','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":1,"id":"09b56ad75af9da44","bed":"bed-1","kind":"seizure","phase":"start","priority":"high","onset_s":72.5,"at_s":78.0,"time":"2026-12-21T09:38:00.953Z","channels":["F7-T7"],"score":0.93,"text":"Seizure on F7-T7, from 72.5 s.","model":"default-0123456789ab"}');
INSERT INTO "entries" VALUES(2,'2026-12-21T09:38:00.953Z','bed-1','seizure','09b56ad75af9da44','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":2,"id":"09b56ad75af9da44","bed":"bed-1","kind":"seizure","phase":"end","priority":"high","onset_s":72.5,"at_s":110.0,"time":"2026-12-21T09:38:00.953Z","channels":["F7-T7"],"score":0.93,"text":"It lasted 38 s.","end_s":110.0,"interrupted":false,"model":"default-0123456789ab"}');
INSERT INTO "entries" VALUES(3,'2026-12-21T09:38:00.954Z','bed-1','note','d1976dc911fa24ab','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":3,"id":"d1976dc911fa24ab","bed":"bed-1","kind":"note","phase":"start","priority":"low","onset_s":110.0,"at_s":110.0,"time":"2026-12-21T09:38:00.954Z","channels":[],"score":0.0,"text":"2 mg given, Ä=1","by":"ward","model":"default-0123456789ab"}');
INSERT INTO "entries" VALUES(4,'2026-12-21T09:38:00.954Z','bed-1','signal_lost','4c58ae42f1cc55cf','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":4,"id":"4c58ae42f1cc55cf","bed":"bed-1","kind":"signal_lost","phase":"start","priority":"medium","onset_s":110.0,"at_s":110.0,"time":"2026-12-21T09:38:00.954Z","channels":[],"score":0.0,"text":"No samples are coming.","cause":"silent","model":"default-0123456789ab"}');
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "facts" VALUES('seq','4');
INSERT INTO "facts" VALUES('last_run','{"run": "353e13b972c7c0eb", "time": "2026-12-21T09:40:00.000Z", "clean": false, "beds": {"bed-1": {"signal_s": 112.0, "configured": 0.5, "sensitivity": 0.7, "dropped_model": null, "added": {"stream": "bed-1"}, "source": null}}}');
CREATE TABLE standing (
        id TEXT PRIMARY KEY, bed TEXT NOT NULL, started TEXT NOT NULL, ended TEXT, acknowledged INTEGER NOT NULL
    );
INSERT INTO "standing" VALUES('09b56ad75af9da44','bed-1','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":1,"id":"09b56ad75af9da44","bed":"bed-1","kind":"seizure","phase":"start","priority":"high","onset_s":72.5,"at_s":78.0,"time":"2026-12-21T09:38:00.953Z","channels":["F7-T7"],"score":0.93,"text":"Seizure on F7-T7, from 72.5 s.","model":"default-0123456789ab"}','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":2,"id":"09b56ad75af9da44","bed":"bed-1","kind":"seizure","phase":"end","priority":"high","onset_s":72.5,"at_s":110.0,"time":"2026-12-21T09:38:00.953Z","channels":["F7-T7"],"score":0.93,"text":"It lasted 38 s.","end_s":110.0,"interrupted":false,"model":"default-0123456789ab"}',0);
INSERT INTO "standing" VALUES('4c58ae42f1cc55cf','bed-1','{"v":1,"daemon":"ward","run":"353e13b972c7c0eb","seq":4,"id":"4c58ae42f1cc55cf","bed":"bed-1","kind":"signal_lost","phase":"start","priority":"medium","onset_s":110.0,"at_s":110.0,"time":"2026-12-21T09:38:00.954Z","channels":[],"score":0.0,"text":"No samples are coming.","cause":"silent","model":"default-0123456789ab"}',NULL,0);
CREATE TABLE undelivered (contact TEXT NOT NULL, seq INTEGER NOT NULL, message TEXT NOT NULL,
        PRIMARY KEY (contact, seq));
CREATE INDEX entries_by_bed ON entries (bed, time);
CREATE INDEX entries_by_id ON entries (id);
COMMIT;
PRAGMA user_version = 1;
