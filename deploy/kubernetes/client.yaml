# Two ways for an application to reach its node's agent. The DD_ variables are those that Datadog's clients read.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: udp-client
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: udp-client
  template:
    metadata:
      labels:
        app.kubernetes.io/name: udp-client
    spec:
      containers:
        - name: app
          image: registry.example.com/app:1.0.0
          env:
            # Any StatsD client can send to port 8125 of this address.
            - name: DD_AGENT_HOST
              valueFrom:
                fieldRef: { fieldPath: status.hostIP }
            # This names the pod even where the network hides its address.
            - name: DD_ENTITY_ID
              valueFrom:
                fieldRef: { fieldPath: metadata.uid }
---
# A host path needs a namespace at the privileged Pod Security level.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: socket-client
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: socket-client
  template:
    metadata:
      labels:
        app.kubernetes.io/name: socket-client
    spec:
      containers:
        - name: app
          image: registry.example.com/app:1.0.0
          env:
            - name: DD_DOGSTATSD_URL
              value: unix:///var/run/otel-statsd/statsd.sock
          # Mount the folder and not the socket, which each new agent makes anew.
          volumeMounts:
            - { name: statsd, mountPath: /var/run/otel-statsd, readOnly: true }
      volumes:
        - name: statsd
          hostPath: { path: /var/run/otel-statsd, type: DirectoryOrCreate }
