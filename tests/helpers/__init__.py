"""Clients, fixtures and checks that the service, install and benchmark tests share."""
